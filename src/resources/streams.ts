// What the plan says of sensor streams: each has its settings, and a bucket that holds its segments.
import { bytesOf, secondsOf } from './kinds/fields.ts';
import { isCounted, type Keeping, plannedKeeping } from './kinds/placement.ts';
import type { SensorStream } from './kinds/stream.ts';
import type { Plan, PlannedBucket, PlannedStream } from './plan.ts';
import { makeResource, ofKind, type Resource } from './resource.ts';
import { bucketOfStream, DEFAULT_STREAM } from './stream-names.ts';

const DEFAULT_COPIES = 3;
const MAX_DELETED_STREAMS = 1000;

export interface StreamFacts {
  /** Whether a site that does not say has a gateway. */
  gatewaysByDefault: boolean;
  /** How many sites can keep a copy. */
  usableSites: number;
  previous: Plan | undefined;
}

/** The default stream comes with the first gateway, and then stays, so that its readings can still be read. */
export function planStreams(
  accepted: readonly Resource[],
  { gatewaysByDefault, usableSites, previous }: StreamFacts,
): { streams: PlannedStream[]; buckets: PlannedBucket[] } {
  const declared = ofKind(accepted, 'SensorStream');
  const wantsDefault =
    previous?.streams?.some(({ name }) => name === DEFAULT_STREAM) ||
    ofKind(accepted, 'FogSite').some(({ spec }) => spec.gateway ?? gatewaysByDefault);
  const addsDefault = wantsDefault && !declared.some(({ metadata }) => metadata.name === DEFAULT_STREAM);
  const all = addsDefault ? [...declared, makeResource('SensorStream', DEFAULT_STREAM, {})] : declared;
  const mostCopies = Math.max(1, usableSites);
  const buckets = all.map((stream) => bucketFor(stream, mostCopies));
  const kept = bucketsOfDeleted(previous?.buckets ?? [], buckets, mostCopies);
  return { streams: all.map(plannedStream), buckets: [...buckets, ...kept] };
}

/**
 * A deleted stream's readings are kept, and a bucket that left the plan would fall to one copy of each.
 * The latest to be deleted come first.
 */
function bucketsOfDeleted(
  former: PlannedBucket[],
  live: PlannedBucket[],
  mostCopies: number,
): PlannedBucket[] {
  const liveNames = new Set(live.map(({ name }) => name));
  return former
    .filter(({ name }) => name.startsWith(bucketOfStream('')) && !liveNames.has(name))
    .slice(0, MAX_DELETED_STREAMS)
    .map((bucket) => {
      const { placement, redundancy } = bucket;
      const copies = redundancy ? placement.copies : Math.min(placement.copies, mostCopies);
      return { ...bucket, placement: { ...placement, copies }, expiry: [] };
    });
}

function plannedStream({ metadata: { name }, spec }: SensorStream): PlannedStream {
  const { topic, format, type, rename, timeZone, flushEvery, backlog } = spec;
  return {
    name,
    topic,
    format,
    ...(type !== undefined && { type }),
    rename,
    ...(timeZone !== undefined && { timeZone }),
    flushEverySeconds: secondsOf(flushEvery),
    backlogBytes: bytesOf(backlog),
  };
}

function bucketFor({ metadata: { name }, spec }: SensorStream, mostCopies: number): PlannedBucket {
  return {
    name: bucketOfStream(name),
    ...plannedKeeping(withCopies(spec, Math.min(DEFAULT_COPIES, mostCopies))),
    whenCutOff: 'refuse',
    expiry: spec.retention ? [{ prefix: '', afterSeconds: secondsOf(spec.retention) }] : [],
  };
}

function withCopies({ placement, redundancy }: Keeping, copies: number): Keeping {
  const takesCopies = !redundancy && isCounted(placement.policy);
  return {
    placement: takesCopies ? { ...placement, copies: placement.copies ?? copies } : placement,
    redundancy,
  };
}
