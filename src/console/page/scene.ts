// Lays the fog out on the screen, for one size of window and one zoom. It is pure.
import { Labels, type Spot } from '../../topology/drawing/labels.ts';
import type { ConsoleState, Point, Wire } from '../state.ts';
import { formatMs } from './format.ts';

export type View = 'map' | 'tree';

/** Scales a point by `k`, and then moves it by `x` and `y`. */
export interface Transform {
  k: number;
  x: number;
  y: number;
}

export interface Scene {
  points: Map<string, Point>;
  /** Takes the land to the screen. */
  land: Transform;
  /** A long name is shortened. One with no room at all is left to its tooltip. */
  names: Map<string, { text: string; spot: Spot } | undefined>;
  roundTrips: Map<Wire, Spot | undefined>;
  dotPx: number;
  namePx: number;
}

const MARGIN_PX = { x: 100, top: 64, bottom: 76 };
/** Neighbours are kept this far apart. Names run across, so they need more room that way. */
const ROOM_PX = { x: 54, y: 34 };
const MOST_ROOM = 1.5;
const NAME_CHARS = [18, 12, 8];
const ROUND_TRIP_PX = 11;
const SHORTEST_TIMED_WIRE_PX = 96;
/** With more sites, the marks are smaller and a wire shows its round trip only when it is picked. */
const FEW_SITES = 20;
/** Spreading takes time in the square of this. Beyond it, only zooming parts a crowd. */
const MOST_SPREAD = 120;
const GOLDEN_ANGLE = 2.39996;

export function sceneOf(state: ConsoleState, view: View, size: Point, zoom: Transform): Scene {
  const { sites } = state;
  const [width, height] = size;
  const given = sites.map(({ onMap, onTree }) => (view === 'map' && onMap) || onTree);
  const marginPx = Math.min(MARGIN_PX.x, width / 8);
  const across = fit(
    given.map(([x]) => x),
    marginPx,
    width - marginPx,
  );
  const down = fit(
    given.map(([, y]) => y),
    MARGIN_PX.top,
    height - MARGIN_PX.bottom,
  );
  // A map keeps its shape, and a tree fills the window. A few sites leave room to show the country round them.
  const k = Math.min(across.k, down.k) * (sites.length <= FEW_SITES ? 0.82 : 1);
  const [kx, ky] = view === 'map' ? [k, k] : [across.k, Math.min(down.k, 3)];
  const land = {
    k: zoom.k * k,
    x: zoom.x + zoom.k * across.offsetFor(kx),
    y: zoom.y + zoom.k * down.offsetFor(ky),
  };
  const placed = given.map(([x, y]): Point => [land.x + zoom.k * kx * x, land.y + zoom.k * ky * y]);
  if (view === 'tree' || sites.length > MOST_SPREAD) return { land, ...labelled(state, view, size, placed) };

  // Sites are moved no further from their places than their names need.
  const isInView = ([x, y]: Point): boolean => x > 0 && x < width && y > 0 && y < height;
  for (let room = 1; ; room *= 1.15) {
    const scene = labelled(state, view, size, spread(placed, room));
    const isNamed = [...scene.points].every(([site, point]) => scene.names.get(site) || !isInView(point));
    if (isNamed || room > MOST_ROOM) return { land, ...scene };
  }
}

function labelled(
  { sites, wires }: ConsoleState,
  view: View,
  [width, height]: Point,
  spots: Point[],
): Omit<Scene, 'land'> {
  const points = new Map(sites.map(({ name }, index) => [name, spots[index] as Point]));
  const isFew = sites.length <= FEW_SITES;
  const [dotPx, namePx] = isFew ? [18, 14] : [14, 12];
  const lineOf = ({ ends }: Wire) => ends.map((site) => points.get(site)) as [Point, Point];
  const edges = wires.filter(({ carries }) => carries > 0);
  const labels = new Labels(
    { x: width / 2, y: height / 2, width, height },
    spots,
    edges.map(lineOf),
    dotPx + 4,
  );
  // The crowded go first, since they have the fewest places to choose from.
  const crowdOf = ([x, y]: Point): number =>
    spots.filter((other) => Math.hypot(other[0] - x, other[1] - y) < 110).length;
  const byCrowd = [...points]
    .map(([name, point]) => ({ name, point, crowd: crowdOf(point) }))
    .sort((a, b) => b.crowd - a.crowd);
  const label = (name: string, point: Point): { text: string; spot: Spot } | undefined => {
    for (const chars of NAME_CHARS) {
      const text = name.length > chars ? `${name.slice(0, chars - 1)}…` : name;
      const spot = labels.beside(point, text, namePx);
      if (spot) return { text, spot };
    }
    return undefined;
  };
  const names = new Map(byCrowd.map(({ name, point }) => [name, label(name, point)]));

  const timed = (isFew ? wires : []).filter(
    ({ rttMs, carries }) => rttMs !== null && (view === 'map' || carries > 0),
  );
  const roundTrips = new Map(
    timed.map((wire) => {
      const [[x1, y1], [x2, y2]] = lineOf(wire);
      const isLong = Math.hypot(x2 - x1, y2 - y1) > SHORTEST_TIMED_WIRE_PX;
      const middle: Point = [(x1 + x2) / 2, (y1 + y2) / 2];
      return [wire, isLong ? labels.over(middle, formatMs(wire.rttMs), ROUND_TRIP_PX) : undefined];
    }),
  );
  return { points, names, roundTrips, dotPx, namePx };
}

/** Moves points apart until each has its room. Those that have it stay where they are. */
export function spread(points: readonly Point[], room = 1): Point[] {
  const [wide, tall] = [room * ROOM_PX.x, room * ROOM_PX.y];
  // In units of the room, in which it is a circle.
  const moved = points.map(([x, y]): Point => [x / wide, y / tall]);
  for (let round = 0, isCrowded = true; isCrowded && round < 200; round++) {
    isCrowded = false;
    for (const [index, a] of moved.entries()) {
      for (let other = 0; other < index; other++) {
        const b = moved[other] as Point;
        const [dx, dy] = [a[0] - b[0], a[1] - b[1]];
        if (dx * dx + dy * dy > 0.98) continue;
        isCrowded = true;
        const gap = Math.hypot(dx, dy);
        // Sites in one building have no direction from each other.
        const angle = gap < 0.01 ? GOLDEN_ANGLE * index : Math.atan2(dy, dx);
        const push = (1 - gap) / 2;
        [a[0], a[1]] = [a[0] + push * Math.cos(angle), a[1] + push * Math.sin(angle)];
        [b[0], b[1]] = [b[0] - push * Math.cos(angle), b[1] - push * Math.sin(angle)];
      }
    }
  }
  return moved.map(([x, y]) => [x * wide, y * tall]);
}

/** The largest scale at which the values fit between two pixels, and the offset that centres them at any scale. */
function fit(values: number[], fromPx: number, toPx: number): { k: number; offsetFor(k: number): number } {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  return {
    k: Math.max(1, toPx - fromPx) / Math.max(high - low, 100),
    offsetFor: (k) => (fromPx + toPx - k * (low + high)) / 2,
  };
}
