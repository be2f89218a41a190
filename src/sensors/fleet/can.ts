// A content-addressable network, after Ratnasamy and others: a rectangle that its members share out in zones.
import { type Area, type Point, squaredDistance } from '../../placement/by-name/geometry.ts';

/** Added to a point's coordinates, it moves one that is on a border into the zone that has it. */
const INSIDE = 1e-9;

export interface Zone extends Area {
  owner: string;
}

function contains({ x, y, width, height }: Area, point: Point): boolean {
  return point.x >= x && point.x < x + width && point.y >= y && point.y < y + height;
}

/** Whether two zones share a stretch of border. */
function adjoin(a: Area, b: Area): boolean {
  const across = Math.min(a.x + a.width, b.x + b.width) - Math.max(a.x, b.x);
  const up = Math.min(a.y + a.height, b.y + b.height) - Math.max(a.y, b.y);
  return Math.min(across, up) === 0 && Math.max(across, up) > 0;
}

function halves(zone: Zone): [Zone, Zone] {
  const [width, height] = [zone.width / 2, zone.height / 2];
  if (zone.width >= zone.height)
    return [
      { ...zone, width },
      { ...zone, width, x: zone.x + width },
    ];
  return [
    { ...zone, height },
    { ...zone, height, y: zone.y + height },
  ];
}

export class Can {
  /** A member has several once it has taken over from others. */
  readonly zones: Zone[] = [];

  constructor(private readonly area: Area) {}

  /** The zone that holds `position` is halved, and the newcomer takes the half that it is in. */
  join(member: string, position: Point): void {
    const zone = this.#zoneAt(position);
    if (!zone) return void this.zones.push({ ...this.area, owner: member });
    const parts = halves(zone).map((half) => (contains(half, position) ? { ...half, owner: member } : half));
    this.zones.splice(this.zones.indexOf(zone), 1, ...parts);
  }

  /** The neighbour that has the least takes over. */
  leave(member: string): void {
    const [heir] = this.#neighbours(member).sort((a, b) => this.#size(a.owner) - this.#size(b.owner));
    if (!heir) this.zones.length = 0;
    else for (const zone of this.zones) if (zone.owner === member) zone.owner = heir.owner;
  }

  ownerOf(point: Point): string | undefined {
    return this.#zoneAt(point)?.owner;
  }

  /** The members that a message passes if each knows only its neighbours, the point's owner last. */
  route(from: string, point: Point): string[] {
    // A point on a border is as near to the zones that lack it as to the one that has it.
    const goal = { x: point.x + INSIDE, y: point.y + INSIDE };
    const gap = ({ x, y, width, height }: Area): number =>
      squaredDistance(goal, {
        x: Math.min(Math.max(goal.x, x), x + width),
        y: Math.min(Math.max(goal.y, y), y + height),
      });
    const path: string[] = [];
    for (let member = from; member !== this.ownerOf(point); path.push(member))
      member = this.#neighbours(member).reduce((best, zone) => (gap(zone) < gap(best) ? zone : best)).owner;
    return path;
  }

  #zoneAt(point: Point): Zone | undefined {
    return this.zones.find((zone) => contains(zone, point));
  }

  #neighbours(member: string): Zone[] {
    const own = this.zones.filter(({ owner }) => owner === member);
    return this.zones.filter((zone) => zone.owner !== member && own.some((mine) => adjoin(mine, zone)));
  }

  #size(member: string): number {
    return this.zones.reduce(
      (sum, { owner, width, height }) => sum + (owner === member ? width * height : 0),
      0,
    );
  }
}
