// Where a bucket's pinned copies belong. Every site with the same plan works out the same answer.
import type { BucketRow } from '../location/bucket-table.ts';
import type { View } from '../location/view.ts';
import type { Placement } from '../resources/plan.ts';
import { bucketNameOf, originOf } from '../store/versions.ts';

const LOCAL: Placement = { policy: 'local', copies: 1, acknowledge: 'disk' };

export function placementOf(view: View, bucket: BucketRow): Placement {
  return view.declared(bucketNameOf(bucket.id))?.placement ?? LOCAL;
}

/** Whether the site may take the bucket's bytes. One that may not hands on those that it has. */
export function mayHold(view: View, bucket: BucketRow, site: string): boolean {
  return view.isStaying(site) && view.allows(bucketNameOf(bucket.id), site);
}

/** The sites that count as places for a copy. A site that the plan has as down still counts itself. */
export function candidates(view: View, bucket: BucketRow): string[] {
  return view.plan.sites
    .filter(({ name, state }) => (state !== 'down' || name === view.self) && mayHold(view, bucket, name))
    .map(({ name }) => name);
}

/**
 * The candidates, best first: the home or origin, then those nearest to it. A site gives up a pinned copy
 * only for copies at sites that come before it, so two sites can never each rely on the other.
 */
export function ranking(view: View, bucket: BucketRow, version: string): string[] {
  const anchor = bucket.home?.site ?? originOf(version);
  const sites = view.byDistance(candidates(view, bucket), anchor);
  return sites.includes(anchor) ? [anchor, ...sites.filter((site) => site !== anchor)] : sites;
}

/** Names the facts that `ranking` rests on. */
export function eraOf(epoch: number, bucket: BucketRow): string {
  return `${epoch}/${bucket.home?.since ?? ''}`;
}
