// What placing copies and placing fragments have in common: whom to ask, and what comes of it.
import type { BucketRow } from '../location/bucket-table.ts';
import type { Context } from '../location/context.ts';
import type { Liveness } from '../location/liveness.ts';
import type { Entry } from '../store/entries.ts';
import type { Pace } from './pace.ts';
import type { Layout } from './policies.ts';

/** One round of asking sites to hold one version. */
export interface Canvass {
  id: string;
  bucket: BucketRow;
  entry: Entry;
  layout: Layout;
  /** The era in which the layout was made. */
  era: string;
  /** Whether a site that is thought to hold the version, and cannot be reached, keeps its place. */
  presume: boolean;
  pace?: Pace | undefined;
}

export interface Tally {
  /** By site, the era in which it said that it has the version, or a fragment of its own. */
  confirmed: Map<string, string>;
  /** The sites that are out of reach, and are taken to have it still. */
  presumed: string[];
  /** A site knew of a newer version. */
  superseded: boolean;
}

/** The sites thought to have the version, and the order in which to ask: those first, unless the policy is exact. */
export function lineUp(
  { site }: Context,
  liveness: Liveness,
  { bucket, entry: { copy, share }, layout }: Canvass,
): { known: Set<string>; queue: string[] } {
  const home = bucket.home ? [bucket.home.site] : [];
  const known = new Set([site, ...(copy?.placed ?? []), ...(share?.placed ?? []), ...home]);
  const queue = layout.ranked.filter((name) => known.has(name) || liveness.isReachable(name));
  if (!layout.policy.exact) queue.sort((a, b) => Number(known.has(b)) - Number(known.has(a)));
  return { known, queue };
}
