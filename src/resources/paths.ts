// What the network does to the traffic of each pair of sites. It is pure, so `up` and the operator shape alike.
import * as z from 'zod';
import type { Link, Network } from '../topology/network.ts';
import { Routes } from '../topology/routes.ts';
import { inSeries } from './links.ts';

/** One direction of a pair. Unlike a link's, its times are one-way. */
export const shapeSchema = z.object({
  delayMs: z.number().nonnegative(),
  /** The standard deviation of the delay. */
  jitterMs: z.number().nonnegative(),
  lossPercent: z.number().min(0).max(100),
  bandwidthMbps: z.number().positive().optional(),
  /** Nothing passes, and nothing says so. */
  blocked: z.boolean(),
});

export type Shape = z.infer<typeof shapeSchema>;

export interface Path extends Shape {
  from: string;
  to: string;
}

/**
 * A path for every ordered pair, and from each site to itself. With no links, nothing is delayed.
 * Routes go round a link that is down. A cable that loses everything is down too.
 */
export function pathsOf(network: Network, isDown: (link: Link) => boolean = () => false): Path[] {
  const isDead = ({ lossPercent = 0 }: Link): boolean => lossPercent >= 100 && network.routing !== 'direct';
  const routes = new Routes({
    ...network,
    links: network.links.filter((link) => !isDown(link) && !isDead(link)),
  });
  const names = network.sites.map(({ name }) => name);
  return names.flatMap((from) =>
    names.map((to) => {
      const ends = { from, to };
      // Of equally fast routes, both directions take the same one.
      const links = from < to ? routes.path(from, to) : routes.path(to, from);
      const { rttMs, jitterMs = 0, lossPercent = 0, bandwidthMbps } = inSeries(ends, links ?? []);
      return {
        ...ends,
        delayMs: rttMs / 2,
        // The two directions vary independently, so their variances add up to the round trip's.
        jitterMs: jitterMs / Math.SQRT2,
        lossPercent,
        bandwidthMbps,
        blocked: (!links && network.links.length > 0) || lossPercent >= 100,
      };
    }),
  );
}
