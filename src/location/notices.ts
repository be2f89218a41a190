// Announcements and invalidations on the wire: sending them from the outbox, and taking them in.
import * as z from 'zod';
import { method } from '../peer/peers.ts';
import { FogError } from '../runtime/errors.ts';
import type { Transaction } from '../store/tables.ts';
import {
  bucketIdOf,
  objectIdSchema,
  revise,
  type Stamp,
  stampSchema,
  tickOf,
  tombstone,
} from '../store/versions.ts';
import { type BucketRow, type BucketTable, bucketOf } from './bucket-table.ts';
import { hasWholeIndex } from './completeness.ts';
import type { Context } from './context.ts';
import { destinations, type Ledger } from './ledger.ts';
import type { Liveness } from './liveness.ts';
import { type Kind, type Notice, noticeSchema } from './outbox.ts';
import { RECORDS, type Records } from './records.ts';
import { identityOf, progressOf } from './state.ts';

export const batchSchema = z.object({
  disk: z.string(),
  /** The sender's disk may be older than the tombstones that are kept. */
  suspect: z.boolean(),
  notices: z.array(noticeSchema),
});

export type Batch = z.infer<typeof batchSchema>;

const newsSchema = z.array(z.object({ id: objectIdSchema, stamp: stampSchema }));
type News = z.infer<typeof newsSchema>;

/** The reply has the current version of each object that the sender is behind on. */
const ANNOUNCE = method('announce', batchSchema.extend({ needsWholeIndex: z.boolean() }), newsSchema);
const INVALIDATE = method('invalidate', newsSchema, z.void());

export class Notices {
  constructor(
    private readonly context: Context,
    private readonly parts: { liveness: Liveness; buckets: BucketTable; records: Records; ledger: Ledger },
  ) {
    context.peers.handle(ANNOUNCE, (batch, from) => this.receive(from, batch, batch));
    context.peers.handle(INVALIDATE, (news) => this.#learn(news));
  }

  /** The outbox's way out. What the destination no longer needs is dropped. */
  async deliver(to: string, kind: Kind, notices: Notice[]): Promise<void> {
    const { tables, view } = this.context;
    if (!view.site(to)) return;
    if (kind === 'invalidate') return this.parts.liveness.ask(to, INVALIDATE, notices);
    const identity = await identityOf(tables);
    const buckets = await Promise.all(notices.map(({ id }) => bucketOf(tables, id)));
    const needed = notices.filter(({ id }, index) => {
      const bucket = buckets[index];
      return bucket && destinations(this.context, identity, bucket, id).includes(to);
    });
    if (needed.length > 0) await this.announce(to, needed);
  }

  /** Tells a server now, and drops the copies that it says are stale. */
  async announce(to: string, notices: Notice[], { needsWholeIndex = false } = {}): Promise<void> {
    const { disk, reconciling } = await identityOf(this.context.tables);
    const news = await this.parts.liveness.ask(to, ANNOUNCE, {
      disk,
      suspect: reconciling,
      notices,
      needsWholeIndex,
    });
    // The authority may never hear of these versions otherwise: their origin may have been lost since.
    await this.#learn(news, { announce: true });
  }

  /** Takes in a site's notices, and gives the news for it. With `invalidate`, that news is also queued. */
  async receive(
    from: string,
    batch: Batch,
    { needsWholeIndex = false, invalidate = false } = {},
  ): Promise<News> {
    const { tables } = this.context;
    const { buckets, records } = this.parts;
    const rows = new Map<string, BucketRow | undefined>();
    for (const id of new Set(batch.notices.map(({ id }) => bucketIdOf(id)))) {
      const bucket = await buckets.resolve(id, from);
      if (bucket && needsWholeIndex && !(await hasWholeIndex(this.context, tables, bucket))) {
        throw new FogError('unavailable', `${this.context.site} is still gathering its index`);
      }
      rows.set(id, bucket);
    }
    const { horizon } = await progressOf(tables);
    const take = async (tx: Transaction, notice: Notice): Promise<News> => {
      const { id, holding } = notice;
      const bucket = rows.get(bucketIdOf(id));
      if (!bucket) return [];
      let stamp: Stamp | undefined;
      if (tickOf(notice.stamp.version) < horizon && !(await tx.get(RECORDS, id))) {
        if (!holding) return [];
        stamp = await this.#ghostVerdict(tx, bucket, notice, batch.suspect);
      }
      stamp ??= await records.apply(tx, notice, { site: from, disk: batch.disk });
      if (stamp && holding && invalidate) await records.invalidate(tx, from, id, stamp);
      return stamp ? [{ id, stamp }] : [];
    };
    const news = batch.notices.map((notice) => tables.transactOn(notice.id, (tx) => take(tx, notice)));
    return (await Promise.all(news)).flat();
  }

  /**
   * A version from before the horizon, which a whole index does not have, was deleted, and its tombstone has
   * been collected. Being wrong about a pinned copy would destroy data, so those are judged only on request.
   */
  async #ghostVerdict(
    tx: Transaction,
    bucket: BucketRow,
    notice: Notice,
    suspect: boolean,
  ): Promise<Stamp | undefined> {
    const { hlc, site, clock } = this.context;
    if ((notice.holding === 'pinned' && !suspect) || !(await hasWholeIndex(this.context, tx, bucket)))
      return undefined;
    return tombstone(revise(notice.stamp.version, hlc.tick(), site), clock.wallMs());
  }

  async #learn(news: News, options: { announce?: boolean } = {}): Promise<void> {
    await Promise.all(news.map(({ id, stamp }) => this.parts.ledger.learn(id, stamp, options)));
  }
}
