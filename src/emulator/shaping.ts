// What the network does to the traffic of each pair of sites. It is pure, so every backend shapes alike.
import { inSeries, pairOf } from '../resources/links.ts';
import type { Network } from '../topology/network.ts';
import { Routes } from '../topology/routes.ts';

/** One direction of a pair. Unlike a link's, its times are one-way. */
export interface Shape {
  delayMs: number;
  /** The standard deviation of the delay. */
  jitterMs: number;
  lossPercent: number;
  bandwidthMbps: number | undefined;
  /** Nothing passes, and nothing says so. */
  blocked: boolean;
}

export interface Path extends Shape {
  from: string;
  to: string;
}

/** A fault stops a site's own traffic. What only crosses its place in the network still passes. */
export interface Faults {
  isolated: string[];
  cuts: [string, string][];
}

export const NO_FAULTS: Faults = { isolated: [], cuts: [] };

/** A path for every ordered pair, and from each site to itself. With no links, nothing is delayed. */
export function shapePaths(network: Network, { isolated, cuts }: Faults = NO_FAULTS): Path[] {
  const routes = new Routes(network);
  const cut = new Set(cuts.map(([from, to]) => pairOf({ from, to })));
  const names = network.sites.map(({ name }) => name);
  return names.flatMap((from) =>
    names.map((to) => {
      const ends = { from, to };
      // Of equally fast routes, both directions take the same one.
      const links = from < to ? routes.path(from, to) : routes.path(to, from);
      const { rttMs, jitterMs = 0, lossPercent = 0, bandwidthMbps } = inSeries(ends, links ?? []);
      const isFaulty = isolated.includes(from) || isolated.includes(to) || cut.has(pairOf(ends));
      const isUnlinked = !links && network.links.length > 0;
      return {
        ...ends,
        delayMs: rttMs / 2,
        // The two directions vary independently, so their variances add up to the round trip's.
        jitterMs: jitterMs / Math.SQRT2,
        lossPercent,
        bandwidthMbps,
        blocked: from !== to && (isFaulty || isUnlinked || lossPercent >= 100),
      };
    }),
  );
}
