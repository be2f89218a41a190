// Only a home knows its buckets' keys, so a home that loses its disk cannot name what it lost. Its heartbeats
// tell the keepers how many objects there are, and a rebuilt index is held against that number.
import * as z from 'zod';
import { method } from '../peer/peers.ts';
import { KeyedLock, orUndefined, succeeding } from '../runtime/concurrency.ts';
import { tickSchema } from '../runtime/hybrid-clock.ts';
import { table } from '../store/tables.ts';
import { bucketIdSchema, tickOf } from '../store/versions.ts';
import type { BucketRow, BucketTable } from './bucket-table.ts';
import { hasWholeIndex } from './completeness.ts';
import type { Context } from './context.ts';
import { CHANGES } from './ledger.ts';
import type { Liveness } from './liveness.ts';
import { isLive, RECORDS } from './records.ts';

const EVERY_MS = 1_000;
/** Counting takes at most one part in this many of a home's time. */
const REST_FACTOR = 200;

export const headcountSchema = z.object({
  bucketId: bucketIdSchema,
  /** Names the home that counted, as the bucket's row does. */
  since: z.string(),
  /** Objects written after this are not counted. */
  tick: tickSchema,
  objects: z.number(),
});

export type Headcount = z.infer<typeof headcountSchema>;

/** At a keeper, by bucket id: the last that it heard. */
const HEADCOUNTS = table<Headcount>('headcount');
/** At a home, by bucket id: how many objects its rebuilt index lacked. */
const VANISHED = table<number>('vanished');

const LAST_HEADCOUNT = method('census.last', bucketIdSchema, headcountSchema.optional());
const RECOUNTED = method('census.recounted', z.array(headcountSchema), z.void());

export class Census {
  /** Of the buckets homed here. */
  own: Headcount[] = [];
  /** What `own` rests on. Nothing is counted again until it changes. */
  #basis = '';
  readonly #lock = new KeyedLock();

  constructor(
    private readonly context: Context,
    private readonly parts: { liveness: Liveness; buckets: BucketTable },
  ) {
    context.peers.handle(LAST_HEADCOUNT, (bucketId) => context.tables.get(HEADCOUNTS, bucketId));
    context.peers.handle(RECOUNTED, (headcounts) => this.hear(headcounts));
    parts.buckets.onChange(context.workers.start('census', () => this.#takeInTurn()).wake);
  }

  async hear(headcounts: readonly Headcount[]): Promise<void> {
    const note = (headcount: Headcount): Promise<void> =>
      this.context.tables.transact(async (tx) => {
        const last = await tx.get(HEADCOUNTS, headcount.bucketId);
        if (!last || last.tick < headcount.tick) tx.put(HEADCOUNTS, headcount.bucketId, headcount);
      });
    await Promise.all(headcounts.map(note));
  }

  /**
   * Called when the bucket's index has been rebuilt from other sites' copies, before it is used. A key that
   * changed after the last count may have been new, and so cannot stand for one of those counted.
   */
  async countVanished(bucket: BucketRow): Promise<void> {
    const { view, site, tables, log } = this.context;
    const { liveness } = this.parts;
    // Former keepers count too: the tree may have changed since the home was last heard.
    const asked = [site, ...view.others].filter((name) => liveness.isReachable(name));
    const answers = await Promise.all(
      asked.map((name) => orUndefined(liveness.ask(name, LAST_HEADCOUNT, bucket.id))),
    );
    const homes = [bucket.home?.since, bucket.home?.former?.since];
    const [last] = answers
      .flatMap((answer) => (answer && homes.includes(answer.since) ? [answer] : []))
      .sort((a, b) => (a.tick < b.tick ? 1 : -1));
    const objects = last ? last.objects - (await this.#count(bucket, last.tick)) : 0;
    if (objects <= 0) return;
    await tables.transact((tx) => tx.put(VANISHED, bucket.id, objects));
    log.error({ bucket: bucket.id, objects }, 'objects have lost every copy, and their names with them');
  }

  /** How many objects of the bucket were lost with a home's disk, and not yet dismissed. */
  async vanished({ id, home }: BucketRow): Promise<number> {
    return home?.site === this.context.site ? ((await this.context.tables.get(VANISHED, id)) ?? 0) : 0;
  }

  /**
   * Stops reporting vanished objects, and says how many there were. The keepers in reach hear of it first,
   * or another loss of the disk would bring the report back.
   */
  async dismiss(): Promise<number> {
    const { tables, view } = this.context;
    const { buckets, liveness } = this.parts;
    let objects = 0;
    for (const bucket of await buckets.existing()) {
      objects += await this.vanished(bucket);
      await tables.transact((tx) => tx.delete(VANISHED, bucket.id));
    }
    if (objects === 0) return 0;
    await this.#takeInTurn();
    await succeeding(view.keepers, (keeper) => liveness.ask(keeper, RECOUNTED, this.own));
    return objects;
  }

  #takeInTurn(): Promise<number> {
    return this.#lock.run('count', () => this.#take());
  }

  async #take(): Promise<number> {
    const { tables, site, clock, hlc, idleMs } = this.context;
    const startMs = clock.monotonicMs();
    const homed = (await this.parts.buckets.existing()).filter(({ home }) => home?.site === site);
    const countable: { bucket: BucketRow; vanished: number }[] = [];
    for (const bucket of homed) {
      if (await hasWholeIndex(this.context, tables, bucket))
        countable.push({ bucket, vanished: await this.vanished(bucket) });
    }
    const basis = [
      await tables.counter(CHANGES),
      ...countable.flatMap(({ bucket, vanished }) => [bucket.version, vanished]),
    ].join();
    if (basis !== this.#basis) {
      const own: Headcount[] = [];
      for (const { bucket, vanished } of countable) {
        const tick = hlc.tick();
        // The vanished are included, so that their report outlasts a second loss of the disk.
        const objects = vanished + (await this.#count(bucket, tick));
        own.push({ bucketId: bucket.id, since: bucket.home?.since ?? '', tick, objects });
      }
      [this.own, this.#basis] = [own, basis];
    }
    return homed.length === 0 ? idleMs : Math.max(EVERY_MS, REST_FACTOR * (clock.monotonicMs() - startMs));
  }

  async #count(bucket: BucketRow, throughTick: string): Promise<number> {
    const { tables, workers } = this.context;
    let objects = 0;
    for await (const page of tables.patientPages(RECORDS, `${bucket.id}/`)) {
      workers.signal.throwIfAborted();
      objects += page.filter(([, row]) => isLive(row) && tickOf(row.stamp.version) <= throughTick).length;
    }
    return objects;
  }
}
