// Deletes objects that are due. Each site sees to its own pinned copies, so a site that is cut off still does.
import type { Context } from '../location/context.ts';
import type { Location } from '../location/location.ts';
import { eachLimited } from '../runtime/concurrency.ts';
import { FogError } from '../runtime/errors.ts';
import { type Pass, UNTIL_WOKEN } from '../runtime/workers.ts';
import { ENTRIES, pinnedAttributes } from '../store/entries.ts';
import { keyOf, objectId } from '../store/versions.ts';
import type { Bucket, Buckets } from './api.ts';
import { expiringPrefixes, expiryOf } from './expiry-rules.ts';

const MIN_GAP_MS = 1000;
const MAX_GAP_MS = 3_600_000;
/** A bucket rests this many times as long as its scan took, so that a large one cannot keep a site busy. */
const REST_FACTOR = 20;
const CONCURRENT_DELETES = 32;

export interface ExpiryParts extends Pick<Context, 'site' | 'clock' | 'tables'> {
  buckets: Pick<Buckets, 'known'>;
  /** Throws while the site knows that its rules or its copies may be out of date. */
  catchUp(): Promise<void>;
  /** Deletes this version, and leaves any newer write alone. */
  expire(id: string, version: string): Promise<void>;
}

/** A site that has been stopped has the rules of that time, and one of them may since have been removed. */
export async function catchUpOnRules(
  context: Context,
  { holder, heartbeats, liveness, buckets }: Location,
): Promise<void> {
  const { view, site } = context;
  await holder.requireServing();
  const askOf = async (other: string): Promise<void> => {
    if (!heartbeats.lastFrom(other) && liveness.isReachable(other)) await heartbeats.exchange(other);
    const beat = heartbeats.lastFrom(other);
    if (!beat || !liveness.isReachable(other)) return;
    if (beat.epoch > view.plan.epoch) throw new FogError('unavailable', `${other} has a newer plan`);
    await buckets.pullIfDifferent(other, beat.bucketsDigest);
  };
  const others = new Set([...view.keepers, ...view.ancestors.slice(0, 1)]);
  await Promise.all([...others].filter((other) => other !== site).map(askOf));
}

/** Deletes what is due in one bucket, and gives the milliseconds until more may be. */
async function sweep(
  { clock, tables, expire }: ExpiryParts,
  bucket: Bucket,
  signal: AbortSignal,
): Promise<number> {
  const startMs = clock.monotonicMs();
  // An object written after this scan is due no sooner than the shortest rule allows.
  const agesMs = (bucket.declared?.expiry ?? []).map(({ afterSeconds }) => afterSeconds * 1000);
  let dueMs = clock.wallMs() + Math.min(MAX_GAP_MS, ...agesMs);
  for (const prefix of expiringPrefixes(bucket)) {
    for await (const page of tables.patientPages(ENTRIES, objectId(bucket.id, prefix))) {
      signal.throwIfAborted();
      await eachLimited(page, CONCURRENT_DELETES, async ([id, entry]) => {
        const [{ stamp }, attributes] = [entry, pinnedAttributes(entry)];
        const expiry = attributes && expiryOf(bucket, { ...stamp, key: keyOf(id) }, attributes.tags);
        if (!expiry) return;
        if (expiry.atMs <= clock.wallMs()) await expire(id, stamp.version);
        else dueMs = Math.min(dueMs, expiry.atMs);
      });
    }
  }
  const restMs = Math.min(MAX_GAP_MS, REST_FACTOR * (clock.monotonicMs() - startMs));
  return Math.max(MIN_GAP_MS, restMs, dueMs - clock.wallMs());
}

/** Wake its worker when the plan or the table of buckets changes. */
export function expiryPass(parts: ExpiryParts): Pass {
  const { site, clock, buckets } = parts;
  /** When to sweep next, by a bucket and its rules: new rules are applied at once. */
  const schedule = new Map<string, number>();

  const expiringBuckets = async (): Promise<Map<string, Bucket>> =>
    new Map(
      (await buckets.known())
        .filter((bucket) => (bucket.home ?? site) === site && expiringPrefixes(bucket).length > 0)
        .map((bucket) => [
          JSON.stringify([bucket.id, bucket.declared?.expiry, bucket.settings.lifecycle]),
          bucket,
        ]),
    );

  return async (signal) => {
    if ((await expiringBuckets()).size > 0) await parts.catchUp();
    const expiring = await expiringBuckets();
    for (const rules of schedule.keys()) if (!expiring.has(rules)) schedule.delete(rules);
    for (const [rules, bucket] of expiring) {
      if ((schedule.get(rules) ?? 0) > clock.monotonicMs()) continue;
      const gapMs = await sweep(parts, bucket, signal);
      schedule.set(rules, clock.monotonicMs() + gapMs);
    }
    return Math.max(0, Math.min(UNTIL_WOKEN, ...schedule.values()) - clock.monotonicMs());
  };
}
