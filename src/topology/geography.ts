// Round trips from coordinates, and coordinates from neighbours.
import type { Coordinates, Link, NetworkSite } from './network.ts';

const EARTH_RADIUS_KM = 6371;
/** Light in fibre. */
const SIGNAL_KM_PER_MS = 200;
/** Even two sites in one building are a switch or two apart. */
const MIN_RTT_MS = 0.2;
const RADIANS_PER_DEGREE = Math.PI / 180;

/** A direction from the centre of the Earth. Sums of these have no trouble at the 180th meridian. */
type Vector = [x: number, y: number, z: number];

/** The round trip of a fibre laid along the great circle, to the microsecond. */
export function fibreRttMs(a: Coordinates, b: Coordinates): number {
  const [from, to] = [toVector(a), toVector(b)];
  const chord = Math.hypot(from[0] - to[0], from[1] - to[1], from[2] - to[2]);
  const distanceKm = 2 * EARTH_RADIUS_KM * Math.asin(Math.min(1, chord / 2));
  return Math.max(MIN_RTT_MS, Math.round((2000 * distanceKm) / SIGNAL_KM_PER_MS) / 1000);
}

export function centreOf(places: readonly Coordinates[]): Coordinates {
  const [x, y, z] = places
    .map(toVector)
    .reduce((sum, next) => [sum[0] + next[0], sum[1] + next[1], sum[2] + next[2]], [0, 0, 0]);
  const degrees = (radians: number): number => Math.round((radians / RADIANS_PER_DEGREE) * 1e5) / 1e5;
  return { latitude: degrees(Math.atan2(z, Math.hypot(x, y))), longitude: degrees(Math.atan2(y, x)) };
}

/**
 * Every site's place. One without coordinates is put at the centre of its neighbours, spreading outwards
 * from those that have them. A site is left out only if it has no path to any that does.
 */
export function placeSites(
  sites: readonly NetworkSite[],
  links: readonly Pick<Link, 'from' | 'to'>[],
): Map<string, Coordinates> {
  const places = new Map(
    sites.flatMap(({ name, coordinates }) => (coordinates ? [[name, coordinates]] : [])),
  );
  for (;;) {
    const around = new Map<string, Set<Coordinates>>();
    const note = (site: string, neighbour: string): void => {
      const place = places.get(neighbour);
      if (place && !places.has(site)) around.set(site, (around.get(site) ?? new Set()).add(place));
    };
    for (const { from, to } of links) {
      note(from, to);
      note(to, from);
    }
    if (around.size === 0) return places;
    for (const [site, neighbours] of around) places.set(site, centreOf([...neighbours]));
  }
}

function toVector({ latitude, longitude }: Coordinates): Vector {
  const [north, east] = [latitude * RADIANS_PER_DEGREE, longitude * RADIANS_PER_DEGREE];
  return [Math.cos(north) * Math.cos(east), Math.cos(north) * Math.sin(east), Math.sin(north)];
}
