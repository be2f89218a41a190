// When an object or an unfinished upload is due to go, under a FogBucket's rules and S3's lifecycle rules.
import type { Attributes } from '../store/attributes.ts';
import type { Bucket, ObjectSummary } from './api.ts';

export const DAY_MS = 86_400_000;

/** The bucket setting `lifecycle` is a list of these, in JSON. */
export interface LifecycleRule {
  id: string;
  enabled: boolean;
  filter: {
    prefix?: string | undefined;
    tags: Attributes['tags'];
    aboveBytes?: number | undefined;
    belowBytes?: number | undefined;
    /** It was given in S3's older form, with no Filter element, and is shown that way. */
    bare?: boolean;
  };
  days?: number | undefined;
  dateMs?: number | undefined;
  abortDays?: number | undefined;
  /** These two are only shown: without versioning there is nothing for them to act on. */
  deleteMarkers?: boolean | undefined;
  noncurrent?: { days: number | undefined; keptVersions: number | undefined } | undefined;
}

export interface Expiry {
  atMs: number;
  ruleId: string;
}

const MAX_PARSED = 256;
/** Every read of a bucket with rules consults them. */
const parsed = new Map<string, LifecycleRule[]>();

function enabledRules({ settings: { lifecycle } }: Bucket): readonly LifecycleRule[] {
  if (lifecycle === undefined) return [];
  let rules = parsed.get(lifecycle);
  if (!rules) {
    if (parsed.size >= MAX_PARSED) parsed.clear();
    rules = (JSON.parse(lifecycle) as LifecycleRule[]).filter(({ enabled }) => enabled);
    parsed.set(lifecycle, rules);
  }
  return rules;
}

/** S3 counts whole days, and then waits for the next midnight UTC. */
function daysAfter(startMs: number, days: number): number {
  return (Math.ceil(startMs / DAY_MS) + days) * DAY_MS;
}

/** The earliest expiry that any rule gives. */
export function expiryOf(
  bucket: Bucket,
  { key, sizeBytes, modifiedMs }: Pick<ObjectSummary, 'key' | 'sizeBytes' | 'modifiedMs'>,
  tags: Attributes['tags'],
): Expiry | undefined {
  let earliest: Expiry | undefined;
  const consider = (atMs: number | undefined, ruleId: string): void => {
    if (atMs !== undefined && (!earliest || atMs < earliest.atMs)) earliest = { atMs, ruleId };
  };
  for (const { prefix, afterSeconds } of bucket.declared?.expiry ?? []) {
    if (key.startsWith(prefix)) consider(modifiedMs + afterSeconds * 1000, 'FogBucket');
  }
  for (const { id, filter, days, dateMs } of enabledRules(bucket)) {
    const applies =
      key.startsWith(filter.prefix ?? '') &&
      sizeBytes > (filter.aboveBytes ?? -1) &&
      sizeBytes < (filter.belowBytes ?? Number.POSITIVE_INFINITY) &&
      filter.tags.every(([name, value]) => tags.some((tag) => tag[0] === name && tag[1] === value));
    if (applies) consider(days === undefined ? dateMs : daysAfter(modifiedMs, days), id);
  }
  return earliest;
}

/** The prefixes under which something can expire, none of them inside another. */
export function expiringPrefixes(bucket: Bucket): string[] {
  const prefixes = new Set([
    ...(bucket.declared?.expiry ?? []).map(({ prefix }) => prefix),
    ...enabledRules(bucket)
      .filter(({ days, dateMs }) => (days ?? dateMs) !== undefined)
      .map(({ filter }) => filter.prefix ?? ''),
  ]);
  return [...prefixes].filter(
    (prefix, _, all) => !all.some((other) => other !== prefix && prefix.startsWith(other)),
  );
}

/** When a lifecycle rule aborts an upload, or Infinity. */
export function abortTimeMs(bucket: Bucket, key: string, startedMs: number): number {
  return Math.min(
    ...enabledRules(bucket).map(({ filter, abortDays }) =>
      abortDays && key.startsWith(filter.prefix ?? '')
        ? daysAfter(startedMs, abortDays)
        : Number.POSITIVE_INFINITY,
    ),
  );
}
