// Removes what no longer means anything: old tombstones, holders that are gone, and deleted buckets' rows.
import { UNTIL_WOKEN, type Worker } from '../runtime/workers.ts';
import { ENTRIES, type Entry, replaceEntry } from '../store/entries.ts';
import { ONLY, type Table, type Transaction } from '../store/tables.ts';
import { tickOf } from '../store/versions.ts';
import { type BucketRow, type BucketTable, bucketOf } from './bucket-table.ts';
import type { Context } from './context.ts';
import type { Disks } from './disks.ts';
import type { Heartbeats } from './heartbeats.ts';
import { deleteRecord, isKept, type LocationRecord, RECORDS } from './records.ts';
import { NO_TERM, PROGRESS, progressOf } from './state.ts';
import { SWEPT } from './sweeps.ts';

const PASSES_PER_RETENTION = 7;

/** Told of each live record that has no pinned copy and too few fragments, inside the transaction that tidies it. */
export type OrphanHook = (tx: Transaction, id: string, bucket: BucketRow) => void;

type Visit<T> = (tx: Transaction, id: string, row: T) => Promise<void> | void;

export class Collector {
  readonly #worker: Worker;
  #onOrphan: OrphanHook = () => {};

  constructor(
    private readonly context: Context,
    private readonly parts: { buckets: BucketTable; heartbeats: Heartbeats; disks: Disks },
  ) {
    this.#worker = context.workers.start('collector', async (signal) => {
      await this.#forgetLeavers();
      await this.#collectEntries(signal);
      await this.#collectRecords(signal);
      return context.retentionMs / PASSES_PER_RETENTION;
    });
    const purger = context.workers.start('purge', (signal) => this.#purgeDeletedBuckets(signal));
    parts.buckets.onChange(purger.wake);
  }

  wake(): void {
    this.#worker.wake();
  }

  onOrphan(hook: OrphanHook): void {
    this.#onOrphan = hook;
  }

  async #collectEntries(signal: AbortSignal): Promise<void> {
    const { tables, contents } = this.context;
    const { horizon } = await progressOf(tables);
    const isSpent = ({ copy, share, tick }: Entry): boolean => !copy && !share && tick < horizon;
    const remove: Visit<Entry> = (tx, id, entry) => replaceEntry(tx, contents, id, entry, undefined);
    await this.#rewrite(ENTRIES, '', signal, remove, isSpent);
  }

  async #collectRecords(signal: AbortSignal): Promise<void> {
    const { tables, site } = this.context;
    const { horizon } = await progressOf(tables);
    const keepsIndex = await this.#releaseIndex();
    const disks = await this.parts.disks.all();
    await this.#rewrite(RECORDS, '', signal, async (tx, id, record) => {
      const { view } = this.context;
      const bucket = await bucketOf(tx, id);
      if (!bucket) return;
      const indexed = bucket.home
        ? bucket.home.site === site || bucket.home.former?.site === site
        : keepsIndex || view.isKeeper;
      const isCurrent = ({ site: holder, disk }: LocationRecord['holders'][number]): boolean =>
        view.site(holder) !== undefined &&
        (disk === (disks.get(holder) ?? disk) || disk === this.parts.heartbeats.lastFrom(holder)?.disk) &&
        (indexed || view.covers(holder) || view.dhtSites(id).includes(site));
      const holders = record.holders.filter(isCurrent);
      const spent = holders.length === 0 && tickOf(record.stamp.version) < horizon;
      if (spent && (record.stamp.deleted || !indexed)) return deleteRecord(tx, id);
      if (holders.length < record.holders.length) tx.put(RECORDS, id, { ...record, holders });
      if (!record.stamp.deleted && !isKept({ ...record, holders })) this.#onOrphan(tx, id, bucket);
    });
  }

  /** A former keeper keeps its index until a later root has one. Says whether this site still keeps one. */
  #releaseIndex(): Promise<boolean> {
    return this.context.tables.transactOn('progress', async (tx) => {
      const progress = await progressOf(tx);
      if (progress.completeTerm === NO_TERM) return false;
      if (this.context.view.isKeeper || progress.readyTerm <= progress.completeTerm) return true;
      tx.put(PROGRESS, ONLY, { ...progress, completeTerm: NO_TERM });
      return false;
    });
  }

  /** Forgets the sites that have left, so that one that returns is swept. */
  async #forgetLeavers(): Promise<void> {
    const { tables, view } = this.context;
    for await (const [other] of tables.rows(SWEPT)) {
      if (!view.site(other)) await tables.transact((tx) => tx.delete(SWEPT, other));
    }
  }

  async #purgeDeletedBuckets(signal: AbortSignal): Promise<number> {
    const { tables, contents } = this.context;
    for (const bucketId of new Set([...(await tables.groups(ENTRIES)), ...(await tables.groups(RECORDS))])) {
      if (await bucketOf(tables, bucketId)) continue;
      await this.#rewrite(ENTRIES, `${bucketId}/`, signal, (tx, id, entry) =>
        replaceEntry(tx, contents, id, entry, undefined),
      );
      await this.#rewrite(RECORDS, `${bucketId}/`, signal, (tx, id) => deleteRecord(tx, id));
    }
    return UNTIL_WOKEN;
  }

  /** Visits each row that matters in a transaction of its own. */
  async #rewrite<T>(
    table: Table<T>,
    prefix: string,
    signal: AbortSignal,
    visit: Visit<T>,
    matters: (row: T) => boolean = () => true,
  ): Promise<void> {
    const { tables } = this.context;
    for await (const page of tables.patientPages(table, prefix)) {
      signal.throwIfAborted();
      const visits = page
        .filter(([, row]) => matters(row))
        .map(([id]) =>
          tables.transactOn(id, async (tx) => {
            const row = await tx.get(table, id);
            if (row !== undefined && matters(row)) await visit(tx, id, row);
          }),
        );
      await Promise.all(visits);
    }
  }
}
