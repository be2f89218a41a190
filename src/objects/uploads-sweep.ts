// Aborts the uploads that nobody will complete, and forgets old completions.
import type { Context } from '../location/context.ts';
import type { Pass } from '../runtime/workers.ts';
import type { Buckets } from './api.ts';
import { abortTimeMs, DAY_MS } from './expiry-rules.ts';
import type { SiteUploads } from './uploads.ts';
import { RECEIPTS, UPLOADS, type UploadRow } from './uploads-table.ts';

/** An upload that gets no part for this long is abandoned. */
const ABANDONED_MS = 7 * DAY_MS;
const SWEEP_EVERY_MS = 3_600_000;
const RECEIPT_MS = SWEEP_EVERY_MS;

export interface SweepParts extends Pick<Context, 'site' | 'clock' | 'tables'> {
  buckets: Pick<Buckets, 'known'>;
  uploads: SiteUploads;
}

/** Wake its worker when the plan or the table of buckets changes. */
export function uploadSweepPass({ site, clock, tables, buckets, uploads }: SweepParts): Pass {
  return async (signal) => {
    for await (const page of tables.pages(UPLOADS)) {
      signal.throwIfAborted();
      // Read after the page, so that a bucket which is missing has gone, and is not merely newer than our list.
      const known = new Map((await buckets.known()).map((bucket) => [bucket.id, bucket]));
      const isDoomed = ({ bucketId, upload, activeMs }: UploadRow): boolean => {
        const bucket = known.get(bucketId);
        if (!bucket || bucket.declared?.allowedSites?.includes(site) === false) return true;
        return (
          clock.wallMs() >=
          Math.min(activeMs + ABANDONED_MS, abortTimeMs(bucket, upload.key, upload.startedMs))
        );
      };
      for (const [id, row] of page) if (isDoomed(row)) await uploads.abortIf(id, isDoomed);
    }
    for await (const page of tables.pages(RECEIPTS)) {
      const old = page.filter(([, { completed }]) => clock.wallMs() - completed.modifiedMs >= RECEIPT_MS);
      await tables.transact((tx) => {
        for (const [id] of old) tx.delete(RECEIPTS, id);
      });
    }
    return SWEEP_EVERY_MS;
  };
}
