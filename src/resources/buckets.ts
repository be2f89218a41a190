// What the plan says of FogBuckets, and which site takes over from a home that leaves.
import type { Network } from '../topology/network.ts';
import type { FogBucket } from './kinds/bucket.ts';
import { bytesOf, secondsOf } from './kinds/fields.ts';
import { plannedKeeping } from './kinds/placement.ts';
import { nearest } from './next-tree.ts';
import type { Plan, PlannedBucket } from './plan.ts';
import { ofKind, type Problem, problemWith, type Resource } from './resource.ts';

export interface BucketFacts {
  network: Network;
  root: string;
  /** The sites that are not draining. */
  staying: ReadonlySet<string>;
  active: ReadonlySet<string>;
  previous: Plan | undefined;
}

/** `rehomed` has a warning for each bucket whose declared home is leaving or has left. */
export function planBuckets(
  accepted: readonly Resource[],
  { network, root, staying, active, previous }: BucketFacts,
): { buckets: PlannedBucket[]; rehomed: Problem[] } {
  const rehomed: Problem[] = [];
  const homeOf = (bucket: FogBucket): string | undefined => {
    const { home, allowedSites } = bucket.spec;
    if (home === undefined || staying.has(home)) return home;
    const allowed = [...staying].filter((name) => allowedSites?.includes(name) ?? true);
    const former = previous?.buckets.find(({ name }) => name === bucket.metadata.name)?.home;
    const up = allowed.filter((name) => active.has(name));
    const anchor = network.sites.some(({ name }) => name === home) ? home : root;
    const heir = allowed.find((name) => name === former) ?? nearest(network, anchor, up);
    const outcome = heir ? `its home is now ${heir}` : 'no allowed site is up to take its place';
    rehomed.push(problemWith(bucket, 'Rehomed', `${home} is leaving or has left the fog, and ${outcome}`));
    return heir ?? former ?? home;
  };
  const buckets = ofKind(accepted, 'FogBucket').map((bucket) => plannedBucket(bucket, homeOf(bucket)));
  return { buckets, rehomed };
}

function plannedBucket({ metadata: { name }, spec }: FogBucket, home: string | undefined): PlannedBucket {
  const { moveMbps, whenCutOff, allowedSites, quota, expiry } = spec;
  return {
    name,
    ...(home !== undefined && { home }),
    ...plannedKeeping(spec),
    ...(moveMbps !== undefined && { moveMbps }),
    whenCutOff,
    ...(allowedSites && { allowedSites }),
    ...(quota !== undefined && { quotaBytes: bytesOf(quota) }),
    expiry: expiry.map(({ prefix, after }) => ({ prefix, afterSeconds: secondsOf(after) })),
  };
}
