// The catalogue in LMDB, for one process. Commits that arrive during a sync share the next one.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { FogError } from '../runtime/errors.ts';
import { giveWay } from '../runtime/turns.ts';
import { type Catalogue, type Commit, holds, MAX_KEY_BYTES, type Row, type Scan } from './catalogue.ts';
import { Checkpoints, type Durability } from './checkpoints.ts';
import { LmdbFile } from './lmdb-file.ts';

const LONG_SCAN_ROWS = 64;
const MAX_KEPT_ROWS = 256;
const MAX_KEPT_ROW_BYTES = 64 * 1024;

interface Waiting {
  commit: Commit;
  resolve(applied: boolean): void;
  reject(error: unknown): void;
}

function checkKey(key: string): void {
  if (key === '' || (3 * key.length > MAX_KEY_BYTES && Buffer.byteLength(key) > MAX_KEY_BYTES))
    throw new RangeError(`a key of the catalogue must have from 1 to ${MAX_KEY_BYTES} bytes`);
}

export class LmdbCatalogue implements Catalogue {
  readonly #file: LmdbFile;
  readonly #checkpoints: Checkpoints;
  /** Rows that will be read again. Null for one that is absent. */
  #kept = new Map<string, Buffer | null>();
  /** The rows of the group that is being written. */
  #unsettled = new Map<string, Buffer | null>();
  #waiting: Waiting[] = [];
  #writing: Promise<void> | undefined;
  #closed = false;
  /** Set by `close`, if it has left nothing in the commit log. */
  isSelfContained = false;

  constructor(path: string, durability: Durability = {}) {
    this.#file = new LmdbFile(path);
    try {
      this.#checkpoints = new Checkpoints(this.#file, durability);
    } catch (error) {
      void this.#file.close();
      throw error;
    }
  }

  async get(key: string, again = false): Promise<Buffer | undefined> {
    this.#requireOpen();
    const value = this.#row(key);
    if (again && !this.#unsettled.has(key) && (value?.length ?? 0) <= MAX_KEPT_ROW_BYTES) {
      if (this.#kept.size >= MAX_KEPT_ROWS) this.#kept = new Map();
      this.#kept.set(key, value ?? null);
    }
    return value;
  }

  async scan({ prefix, from = prefix, limit, patient }: Scan): Promise<Row[]> {
    if (patient) await giveWay();
    this.#requireOpen();
    const rows: Row[] = [];
    if (limit === 0) return rows;
    for (const row of this.#checkpoints.overlay.over(this.#file.rows(prefix, from), prefix, from))
      if (rows.push(row) >= limit) break;
    // Reads are synchronous, so a run of them would otherwise keep requests and heartbeats waiting.
    if (rows.length >= LONG_SCAN_ROWS) await nextTurn();
    return rows;
  }

  async counter(name: string): Promise<number> {
    this.#requireOpen();
    return this.#counter(name);
  }

  commit(commit: Commit): Promise<boolean> {
    return new Promise((resolve, reject) => {
      this.#requireOpen();
      // The log would take any key, and LMDB would then refuse every checkpoint.
      for (const key of commit.writes.keys()) checkKey(key);
      this.#waiting.push({ commit, resolve, reject });
      this.#writing ??= this.#writeAll();
    });
  }

  async close(): Promise<void> {
    while (this.#writing) await this.#writing;
    if (this.#closed) return;
    this.#closed = true;
    this.isSelfContained = await this.#checkpoints.close();
    await this.#file.close();
  }

  #requireOpen(): void {
    if (this.#closed) throw new FogError('unavailable', 'the site is shutting down');
  }

  #row(key: string): Buffer | undefined {
    let known = this.#kept.get(key);
    if (known === undefined) known = this.#checkpoints.overlay.row(key);
    return known === undefined ? this.#file.row(key) : (known ?? undefined);
  }

  #counter(name: string): number {
    return this.#checkpoints.overlay.counter(name) ?? this.#file.counter(name);
  }

  async #writeAll(): Promise<void> {
    do {
      // Lets the commits that this turn of the event loop is about to make join the group.
      await nextTurn();
      const group = this.#waiting;
      this.#waiting = [];
      try {
        const applied = await this.#write(group.map(({ commit }) => commit));
        for (const [index, { resolve }] of group.entries()) resolve(applied[index] === true);
      } catch (error) {
        for (const { reject } of group) reject(error);
      }
    } while (this.#waiting.length > 0);
    this.#writing = undefined;
  }

  /** One group is written at a time, by the only writer, so checks need no write transaction. */
  async #write(commits: Commit[]): Promise<boolean[]> {
    const rows = new Map<string, Buffer | null>();
    const counters = new Map<string, number>();
    const current = (key: string): Buffer | undefined =>
      rows.has(key) ? (rows.get(key) ?? undefined) : this.#row(key);
    const applied = commits.map(({ checks, writes, counts }) => {
      if (!checks.every((check) => holds(check, current(check.key)))) return false;
      for (const [key, value] of writes) rows.set(key, value ?? null);
      for (const [name, amount] of counts)
        counters.set(name, (counters.get(name) ?? this.#counter(name)) + amount);
      return true;
    });
    if (rows.size + counters.size === 0) return applied;
    for (const key of rows.keys()) this.#kept.delete(key);
    this.#unsettled = rows;
    try {
      await this.#checkpoints.write({ rows: [...rows], counters: [...counters] });
    } finally {
      this.#unsettled = new Map();
    }
    return applied;
  }
}
