// How a catalogue is laid out in LMDB: rows under their keys, then the counters, then a mark of the commit log.
import { open, type RootDatabase, type Transaction } from 'lmdb';
import { FogError, messageOf } from '../runtime/errors.ts';
import { compareUtf8 } from '../runtime/utf8-order.ts';
import type { Row } from './catalogue.ts';
import { type Changes, encodeNumber } from './changes.ts';

/** No UTF-8 text has this byte, so it ends every range and sets counters apart from keys. */
const BEYOND_TEXT = Buffer.of(0xff);
const FIRST_LAP = Buffer.of(0xff, 0xff);

/** Address space only. The library keeps every map that it outgrows, and their pages count as resident again. */
const FIRST_MAP_BYTES = 2 ** 34;

const counterKey = (name: string): Buffer => Buffer.concat([BEYOND_TEXT, Buffer.from(name)]);

/** Keys are bare bytes. Only a lookup gives its key as text, which spares it a buffer; the library leaves room for any. */
const keyEncoder = {
  writeKey(key: Buffer | string, target: Buffer, start: number): number {
    if (typeof key === 'string') return start + target.write(key, start);
    target.set(key, start);
    return start + key.length;
  },
  readKey: (source: Buffer, start: number, end: number): Buffer => Buffer.from(source.subarray(start, end)),
};

export class LmdbFile {
  readonly #db: RootDatabase<Buffer, Buffer | string>;

  constructor(path: string, { readOnly = false } = {}) {
    // With overlapping syncs a commit would be visible, and resolve, before it is on disk.
    const syncing = { overlappingSync: false, eventTurnBatching: false };
    this.#db = open({
      path,
      readOnly,
      mapSize: FIRST_MAP_BYTES,
      encoding: 'binary',
      keyEncoder,
      ...syncing,
    });
  }

  row(key: string): Buffer | undefined {
    // The library's own copy would allocate for each row, where this one comes from Node's pool.
    const lent = this.#db.getBinaryFast(key);
    return lent && Buffer.from(lent.subarray(0, lent.length));
  }

  /** The rows whose keys have the prefix and are not before `from`, in order. */
  *rows(prefix: string, from: string, transaction?: Transaction): Generator<Row> {
    const start = Buffer.from((compareUtf8(from, prefix) > 0 ? from : prefix) || '\0');
    const end = Buffer.concat([Buffer.from(prefix), BEYOND_TEXT]);
    if (start.compare(end) >= 0) return;
    for (const { key, value } of this.#db.getRange({ start, end, transaction }))
      yield { key: key.toString(), value };
  }

  counter(name: string): number {
    return this.#db.getBinaryFast(counterKey(name))?.readDoubleBE() ?? 0;
  }

  *counters(transaction: Transaction): Generator<[name: string, total: number]> {
    for (const { key, value } of this.#db.getRange({ start: BEYOND_TEXT, end: FIRST_LAP, transaction }))
      yield [(key as Buffer).toString('utf8', BEYOND_TEXT.length), value.readDoubleBE()];
  }

  /** The first lap of the commit log that may have changes which are not here. Undefined if there is no log. */
  firstLap(transaction?: Transaction): number | undefined {
    return this.#db.get(FIRST_LAP, { transaction })?.readDoubleBE();
  }

  /** Holds the latest state still, for the reads that are given it. */
  freeze(): Transaction {
    this.#db.resetReadTxn();
    return this.#db.useReadTransaction();
  }

  /** One synced transaction. A null `firstLap` removes the mark. */
  async write({ rows, counters }: Changes, firstLap?: number | null): Promise<void> {
    const set = (key: Buffer, value: Buffer | null): unknown =>
      value ? this.#db.put(key, value) : this.#db.remove(key);
    try {
      await this.#db.batch(() => {
        for (const [key, value] of rows) set(Buffer.from(key), value);
        for (const [name, total] of counters) set(counterKey(name), total === 0 ? null : encodeNumber(total));
        if (firstLap !== undefined) set(FIRST_LAP, firstLap === null ? null : encodeNumber(firstLap));
      });
    } catch (error) {
      // The library gives the real cause as a second, rejected promise.
      const cause = await (error as { commitError?: Promise<never> }).commitError?.catch(
        (reason: unknown) => reason,
      );
      if (!cause) throw error;
      throw new FogError('disk-full', `the catalogue cannot be written: ${messageOf(cause)}`, { cause });
    }
  }

  close(): Promise<void> {
    return this.#db.close();
  }
}
