// Site links in the role of a radio. A broadcast is a call to each neighbour, and the replies retrace the calls.
import * as z from 'zod';
import type { Context } from '../../location/context.ts';
import type { PampaOptions } from './pampa.ts';
import { graphOf, type Neighbour } from './site-graph.ts';

/** Even the slowest link has this signal, so that a site's occupancy has a hold period to stretch. */
const FAINTEST = 0.1;

export const waveSchema = z.string().max(64);

/** A site hears nothing that goes to its neighbours, so it can never tell that they need no repeat. */
export function overLinks({ workers }: Context): PampaOptions {
  return { clock: workers, threshold: Number.POSITIVE_INFINITY };
}

/** The neighbours that a message goes on to: those that take part, and have not sent it here. */
export function onward(
  { view, site }: Context,
  takesPart: (site: string) => boolean,
  heardFrom: readonly string[],
): Neighbour[] {
  const neighbours = graphOf(view.plan).neighbours(site, takesPart);
  return neighbours.filter((neighbour) => !heardFrom.includes(neighbour.site));
}

/** Latency stands in for signal strength, with the sender's slowest link as the edge of its range. */
export function strengthOf(rttMs: number, rangeMs: number): number {
  return 1 - (1 - FAINTEST) * (rangeMs > 0 ? rttMs / rangeMs : 1);
}
