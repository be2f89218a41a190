// The links that a plan gives its sites: the declared ones, or else measurements that have really moved.
import type { Link } from '../topology/network.ts';
import { connectedParts } from '../topology/parts.ts';

/** A measurement replaces the planned round trip only when it is off by more than both of these. */
const NOISE_MS = 2;
const NOISE_SHARE = 0.25;

type Ends = Pick<Link, 'from' | 'to'>;

export function pairOf({ from, to }: Ends): string {
  return from < to ? `${from} ${to}` : `${to} ${from}`;
}

export function endsOf(links: readonly Ends[]): Set<string> {
  return new Set(links.flatMap(({ from, to }) => [from, to]));
}

/** One link that behaves as these do, end to end. */
export function inSeries(ends: Ends, path: readonly Omit<Link, 'from' | 'to'>[]): Link {
  const jitterMs = Math.hypot(...path.map((link) => link.jitterMs ?? 0));
  const delivered = path.reduce((share, link) => share * (1 - (link.lossPercent ?? 0) / 100), 1);
  const bandwidthMbps = Math.min(...path.map((link) => link.bandwidthMbps ?? Infinity));
  return {
    from: ends.from,
    to: ends.to,
    rttMs: path.reduce((sum, link) => sum + link.rttMs, 0),
    ...(jitterMs > 0 && { jitterMs }),
    ...(delivered < 1 && { lossPercent: 100 * (1 - delivered) }),
    ...(bandwidthMbps < Infinity && { bandwidthMbps }),
  };
}

/** Removing a site does not dig up its cables: traffic that crossed it still does, over links that bypass it. */
export function linksAmong(sites: ReadonlySet<string>, declared: readonly Link[]): Link[] {
  let links = [...declared];
  for (const gone of [...endsOf(declared)].filter((name) => !sites.has(name)).sort()) {
    const touches = ({ from, to }: Link): boolean => from === gone || to === gone;
    const farEnd = ({ from, to }: Link): string => (from === gone ? to : from);
    const spokes = links.filter(touches);
    const kept = new Map(links.filter((link) => !touches(link)).map((link) => [pairOf(link), link]));
    for (const [index, first] of spokes.entries()) {
      for (const second of spokes.slice(index + 1)) {
        const bypass = inSeries({ from: farEnd(first), to: farEnd(second) }, [first, second]);
        if (bypass.rttMs < (kept.get(pairOf(bypass))?.rttMs ?? Infinity)) kept.set(pairOf(bypass), bypass);
      }
    }
    links = [...kept.values()];
  }
  return links;
}

/** Empty until the measurements join all of `needed`, since a tree built on part of them would not last. */
export function settleMeasured(
  sites: ReadonlySet<string>,
  needed: readonly string[],
  planned: readonly Link[],
  measured: readonly Link[],
): Link[] {
  const isAmongSites = ({ from, to }: Link): boolean => sites.has(from) && sites.has(to);
  const byPair = new Map(planned.filter(isAmongSites).map((link) => [pairOf(link), link]));
  for (const link of measured.filter(isAmongSites)) {
    const knownMs = byPair.get(pairOf(link))?.rttMs;
    if (knownMs === undefined || Math.abs(link.rttMs - knownMs) > Math.max(NOISE_MS, NOISE_SHARE * knownMs)) {
      byPair.set(pairOf(link), link);
    }
  }
  const links = [...byPair.values()];
  if (planned.length > 0) return links;
  const [largest = []] = connectedParts({ sites: [...sites].map((name) => ({ name })), links });
  return needed.every((name) => largest.includes(name)) ? links : [];
}
