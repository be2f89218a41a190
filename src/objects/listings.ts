// Listings come from the bucket's authority, after it has heard all of the asking site's own writes.
import * as z from 'zod';
import { authoritySite } from '../location/authority.ts';
import { bucketRowSchema, requireBucket } from '../location/bucket-table.ts';
import type { Context } from '../location/context.ts';
import type { Location } from '../location/location.ts';
import { RECORDS } from '../location/records.ts';
import { identityOf, tokenFor } from '../location/state.ts';
import { method } from '../peer/peers.ts';
import { FogError, isFogError } from '../runtime/errors.ts';
import { ENTRIES } from '../store/entries.ts';
import { objectId } from '../store/versions.ts';
import type { Listing, ListQuery } from './api.ts';
import { listRows } from './list-rows.ts';
import type { Reads } from './reads.ts';

const summary = z.object({
  key: z.string(),
  version: z.string(),
  sizeBytes: z.number(),
  etag: z.string(),
  modifiedMs: z.number(),
});

const LIST = method(
  'list',
  z.object({
    bucket: bucketRowSchema,
    query: z.object({
      prefix: z.string(),
      delimiter: z.string(),
      after: z.string(),
      limit: z.number().int().min(0).max(1_000),
    }),
    /** The asker's token for the root, which may have yet to sweep it. */
    token: z.string().optional(),
  }),
  z.object({ objects: z.array(summary), prefixes: z.array(z.string()), next: z.string().optional() }),
  'bulk',
);

export class Listings {
  constructor(
    private readonly context: Context,
    private readonly parts: Location & { reads: Reads },
  ) {
    const { peers, tables } = context;
    peers.handle(LIST, async ({ bucket, query, token }, from) => {
      await parts.buckets.merge(bucket);
      await requireBucket(tables, bucket.id);
      if (token) await parts.sweeps.ensure(from, token);
      return parts.authority.vouch(bucket.id, () => listRows(tables, RECORDS, bucket.id, query));
    });
  }

  async list(bucketId: string, query: ListQuery): Promise<Listing> {
    await this.parts.holder.requireServing();
    try {
      return { next: undefined, ...(await this.#ask(bucketId, query)), local: false };
    } catch (error) {
      if (!isFogError(error, 'unavailable') || !(await this.parts.reads.answersAlone(bucketId))) throw error;
      return { ...(await listRows(this.context.tables, ENTRIES, bucketId, query)), local: true };
    }
  }

  async #ask(bucketId: string, query: ListQuery): Promise<z.infer<typeof LIST.reply>> {
    const { tables, site } = this.context;
    const bucket = await requireBucket(tables, bucketId);
    const authority = authoritySite(this.context, bucket);
    const needsToken = !bucket.home && authority !== site;
    const token = needsToken ? tokenFor(await identityOf(tables), authority) : undefined;
    if (needsToken && !token) throw new FogError('unavailable', `${site} is changing to a new root`);
    await this.parts.outbox.flush(authority, 'announce', objectId(bucketId, query.prefix));
    return this.parts.liveness.ask(authority, LIST, { bucket, query, token });
  }
}
