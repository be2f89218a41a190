// Records are soft state. A server that may have missed a site's announcements reads all that the site holds,
// and a server that takes over an index copies it from the one that had it.
import * as z from 'zod';
import { method } from '../peer/peers.ts';
import { SingleFlight } from '../runtime/concurrency.ts';
import { justAfter } from '../runtime/utf8-order.ts';
import { ENTRIES } from '../store/entries.ts';
import { table } from '../store/tables.ts';
import { bucketIdOf, objectIdSchema } from '../store/versions.ts';
import { type BucketRow, type BucketTable, bucketOf, bucketRowSchema } from './bucket-table.ts';
import type { Context } from './context.ts';
import { noticeOf } from './ledger.ts';
import type { Liveness } from './liveness.ts';
import { batchSchema, type Notices } from './notices.ts';
import { RECORDS, type Records, recordSchema } from './records.ts';
import { identityOf } from './state.ts';

const PAGE_ROWS = 256;

/** By site: its token and this server's disk at the last sweep. A change of either calls for another. */
export const SWEPT = table<string>('swept');

/** With a bucket, only that bucket's rows; the site first adopts the row, and so learns of a new home. */
const pageRequest = z.object({ bucket: bucketRowSchema.optional(), from: z.string().optional() });
type PageRequest = z.infer<typeof pageRequest>;
const next = z.string().optional();

const HOLDINGS = method('sweep.holdings', pageRequest, batchSchema.extend({ next }), 'bulk');
const INDEX = method(
  'sweep.index',
  pageRequest,
  z.object({ records: z.array(z.tuple([objectIdSchema, recordSchema])), next }),
  'bulk',
);

const nextAfter = (page: [string, unknown][]): string | undefined => {
  const last = page[PAGE_ROWS - 1];
  return last && justAfter(last[0]);
};

export class Sweeps {
  readonly #running = new SingleFlight<void>();

  constructor(
    private readonly context: Context,
    private readonly parts: { liveness: Liveness; buckets: BucketTable; records: Records; notices: Notices },
  ) {
    const { peers, tables, site } = context;
    peers.handle(HOLDINGS, async (request) => {
      const page = await tables.scan(ENTRIES, await this.#scanFor(request));
      const { disk, reconciling } = await identityOf(tables);
      const buckets = await Promise.all(page.map(([id]) => bucketOf(tables, id)));
      const told = page.filter((_, index) => request.bucket || buckets[index]?.home?.site !== site);
      return {
        disk,
        suspect: reconciling,
        notices: told.map(([id, entry]) => noticeOf(id, entry)),
        next: nextAfter(page),
      };
    });
    peers.handle(INDEX, async (request) => {
      const records = await tables.scan(RECORDS, await this.#scanFor(request));
      return { records, next: nextAfter(records) };
    });
  }

  /** Sweeps the site, unless that was done under this token. */
  async ensure(site: string, token: string): Promise<void> {
    const { tables } = this.context;
    const mark = `${token}/${(await identityOf(tables)).disk}`;
    if ((await tables.get(SWEPT, site)) === mark) return;
    let isOurs = false;
    const sweepOnce = (): Promise<void> =>
      this.#running.run(`${site}/${mark}`, async () => {
        isOurs = true;
        await this.sweep(site);
        await tables.transact((tx) => tx.put(SWEPT, site, mark));
      });
    // Another caller's sweep may have begun while the site was out of reach, and be bound to fail.
    await sweepOnce().catch((error) => (isOurs ? Promise.reject(error) : sweepOnce()));
  }

  /** Reads what a site holds into this server's records. */
  async sweep(site: string, bucket?: BucketRow): Promise<void> {
    let from: string | undefined;
    do {
      const page = await this.parts.liveness.ask(site, HOLDINGS, { bucket, from });
      await this.parts.notices.receive(site, page, { invalidate: true });
      from = page.next;
    } while (from !== undefined);
  }

  async copyIndex(site: string, bucket?: BucketRow): Promise<void> {
    const { tables } = this.context;
    await this.parts.buckets.pull(site);
    let from: string | undefined;
    do {
      const page = await this.parts.liveness.ask(site, INDEX, { bucket, from });
      for (const id of new Set(page.records.map(([id]) => bucketIdOf(id))))
        await this.parts.buckets.resolve(id, site);
      const merges = page.records.map(([id, record]) =>
        tables.transactOn(
          id,
          async (tx) => (await bucketOf(tx, id)) && this.parts.records.merge(tx, id, record),
        ),
      );
      await Promise.all(merges);
      from = page.next;
    } while (from !== undefined);
  }

  async #scanFor({
    bucket,
    from,
  }: PageRequest): Promise<{ prefix: string; from: string | undefined; limit: number }> {
    if (bucket) await this.parts.buckets.merge(bucket);
    return { prefix: bucket ? `${bucket.id}/` : '', from, limit: PAGE_ROWS };
  }
}
