// What a gateway keeps on disk: readings that wait for the site, and payloads that could not be read.
// Whatever arrives during one sync shares the next, and nothing is acknowledged before its sync has ended.
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { PlannedStream } from '../../resources/plan.ts';
import { FogError } from '../../runtime/errors.ts';
import { ONLY, type Tables, type Transaction, table } from '../../store/tables.ts';
import { packBatch } from '../batch.ts';
import type { Reading } from '../reading.ts';
import type { Reject, Rejects } from './rejects.ts';

const ROW_READINGS = 2000;
/** What a row costs besides its readings, and about what a reading does. */
const COST_BYTES = { row: 64, reading: 40 };
/** In memory, while the disk is slow. */
const MOST_UNSYNCED = { readings: 200_000, rejectBytes: 32 * 2 ** 20 };

interface Row {
  readings: number;
  arrivedMs: number;
  batch: Buffer;
}

/** By stream and sequence number. */
const ROWS = table<Row>('backlog');
const SEQUENCE = table<number>('sequence');

export interface Waiting {
  readings: number;
  bytes: number;
}

/** A stream's oldest rows. */
export interface Load extends Waiting {
  stream: string;
  keys: string[];
  batch: Buffer;
}

/** What will share one sync. */
interface Group {
  readings: Map<string, Reading[]>;
  rejects: Reject[];
  unsynced: { readings: number; rejectBytes: number };
  synced: Promise<void>;
}

export class Journal {
  /** By stream. */
  readonly waiting = new Map<string, Waiting>();
  onSync: (stream: string) => void = () => {};
  #sequence = 0;
  #open: Group | undefined;
  #unsyncedGroups = 0;
  #lastSync: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly tables: Tables,
    private readonly rejects: Rejects,
  ) {}

  get isEmpty(): boolean {
    return this.#unsyncedGroups === 0 && [...this.waiting.values()].every(({ readings }) => readings === 0);
  }

  async recover(): Promise<void> {
    const { tables } = this;
    this.#sequence = (await tables.get(SEQUENCE, ONLY)) ?? 0;
    for (const stream of await tables.groups(ROWS)) {
      const [readings, bytes] = [
        await tables.counter(`readings/${stream}`),
        await tables.counter(`bytes/${stream}`),
      ];
      this.waiting.set(stream, { readings, bytes });
    }
  }

  /** Resolves once they are on disk. Throws an `overloaded` FogError if the stream's backlog is full. */
  append({ name, backlogBytes }: PlannedStream, readings: readonly Reading[]): Promise<void> {
    const group = this.#group();
    const queued = group.readings.get(name) ?? [];
    if ((this.waiting.get(name)?.bytes ?? 0) + COST_BYTES.reading * queued.length > backlogBytes)
      throw new FogError('overloaded', `the backlog of the stream ${name} is full`);
    for (const reading of readings) queued.push(reading);
    group.readings.set(name, queued);
    group.unsynced.readings += readings.length;
    return group.synced;
  }

  setAside(reject: Reject): Promise<void> {
    const group = this.#group();
    group.rejects.push(reject);
    group.unsynced.rejectBytes += reject.payload.length + COST_BYTES.row;
    return group.synced;
  }

  /** Resolves once all that has been appended is on disk, with a key that is beyond each stream's last. */
  async mark(): Promise<(stream: string) => string> {
    await this.#lastSync;
    const sequence = this.#sequence + 1;
    return (stream) => keyOf(stream, sequence);
  }

  /** The stream's rows, up to and including the one that reaches `mostBytes`. Undefined if there are none. */
  async oldest(stream: string, mostBytes: number): Promise<Load | undefined> {
    const load = { stream, keys: [] as string[], readings: 0, bytes: 0 };
    const batches: Buffer[] = [];
    pages: for await (const page of this.tables.pages(ROWS, `${stream}/`, 16)) {
      for (const [key, { readings, batch }] of page) {
        load.keys.push(key);
        load.readings += readings;
        load.bytes += COST_BYTES.row + batch.length;
        batches.push(batch);
        if (load.bytes >= mostBytes) break pages;
      }
    }
    return batches.length > 0 ? { ...load, batch: Buffer.concat(batches) } : undefined;
  }

  async oldestArrivalMs(stream: string): Promise<number | undefined> {
    return (await this.tables.scan(ROWS, { prefix: `${stream}/`, limit: 1 }))[0]?.[1].arrivedMs;
  }

  remove({ stream, keys, readings, bytes }: Load): Promise<void> {
    return this.tables.transact((tx) => {
      for (const key of keys) tx.delete(ROWS, key);
      this.#count(tx, stream, { readings: -readings, bytes: -bytes });
    });
  }

  #group(): Group {
    if (!this.#open) {
      const synced = this.#lastSync.then(() => nextTurn()).then(() => this.#sync());
      this.#unsyncedGroups++;
      this.#lastSync = synced.catch(() => {}).then(() => this.#unsyncedGroups--);
      this.#open = { readings: new Map(), rejects: [], unsynced: { readings: 0, rejectBytes: 0 }, synced };
    }
    const { readings, rejectBytes } = this.#open.unsynced;
    if (readings > MOST_UNSYNCED.readings || rejectBytes > MOST_UNSYNCED.rejectBytes)
      throw new FogError('overloaded', "the gateway's disk cannot keep up");
    return this.#open;
  }

  #sync(): Promise<void> {
    const group = this.#open as Group;
    this.#open = undefined;
    return this.tables.transact((tx) => {
      for (const [stream, all] of group.readings) {
        for (let start = 0; start < all.length; start += ROW_READINGS) {
          const readings = all.slice(start, start + ROW_READINGS);
          const row = { readings: readings.length, arrivedMs: Date.now(), batch: packBatch(readings) };
          tx.put(ROWS, keyOf(stream, ++this.#sequence), row);
          this.#count(tx, stream, { readings: row.readings, bytes: COST_BYTES.row + row.batch.length });
        }
        tx.afterCommit(() => this.onSync(stream));
      }
      if (group.readings.size > 0) tx.put(SEQUENCE, ONLY, this.#sequence);
      this.rejects.add(tx, group.rejects);
    });
  }

  #count(tx: Transaction, stream: string, { readings, bytes }: Waiting): void {
    tx.count(`readings/${stream}`, readings);
    tx.count(`bytes/${stream}`, bytes);
    tx.afterCommit(() => {
      const before = this.waiting.get(stream) ?? { readings: 0, bytes: 0 };
      this.waiting.set(stream, { readings: before.readings + readings, bytes: before.bytes + bytes });
    });
  }
}

function keyOf(stream: string, sequence: number): string {
  return `${stream}/${sequence.toString(16).padStart(14, '0')}`;
}
