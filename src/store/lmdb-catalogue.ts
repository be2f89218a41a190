// The catalogue in LMDB, for one process. Commits that arrive during a sync share the next one.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { open, type RootDatabase } from 'lmdb';
import { FogError, messageOf } from '../runtime/errors.ts';
import { compareUtf8 } from '../runtime/utf8-order.ts';
import { type Catalogue, type Commit, holds, type Row, type Scan } from './catalogue.ts';

/** No UTF-8 text has this byte, so it ends every range and sets counters apart from keys. */
export const BEYOND_TEXT = Buffer.of(0xff);

const LONG_SCAN_ROWS = 64;

const counterKey = (name: string): Buffer => Buffer.concat([BEYOND_TEXT, Buffer.from(name)]);

interface Waiting {
  commit: Commit;
  resolve(applied: boolean): void;
  reject(error: unknown): void;
}

export class LmdbCatalogue implements Catalogue {
  readonly #db: RootDatabase<Buffer, Buffer>;
  #waiting: Waiting[] = [];
  #writing: Promise<void> | undefined;
  #closed = false;

  /** `makeRoom` is called when the disk is full, and says whether it freed anything. */
  constructor(
    path: string,
    private readonly makeRoom: () => Promise<boolean> = async () => false,
  ) {
    // With overlapping syncs a commit would be visible, and resolve, before it is on disk.
    this.#db = open({
      path,
      encoding: 'binary',
      keyEncoding: 'binary',
      overlappingSync: false,
      eventTurnBatching: false,
    });
  }

  async get(key: string): Promise<Buffer | undefined> {
    return this.#open().getBinary(Buffer.from(key));
  }

  async scan({ prefix, from = prefix, limit }: Scan): Promise<Row[]> {
    const start = Buffer.from(compareUtf8(from, prefix) > 0 ? from : prefix);
    const end = Buffer.concat([Buffer.from(prefix), BEYOND_TEXT]);
    if (limit === 0 || start.compare(end) >= 0) return [];
    const rows: Row[] = [];
    for (const { key, value } of this.#open().getRange({ start, end, limit }))
      rows.push({ key: key.toString(), value });
    // Reads are synchronous, so a long walk would otherwise keep requests and heartbeats waiting.
    if (rows.length >= LONG_SCAN_ROWS) await nextTurn();
    return rows;
  }

  async counter(name: string): Promise<number> {
    return this.#count(name);
  }

  commit(commit: Commit): Promise<boolean> {
    return new Promise((resolve, reject) => {
      this.#open();
      this.#waiting.push({ commit, resolve, reject });
      this.#writing ??= this.#writeAll();
    });
  }

  async close(): Promise<void> {
    await this.#writing;
    this.#closed = true;
    await this.#db.close();
  }

  #open(): RootDatabase<Buffer, Buffer> {
    if (this.#closed) throw new FogError('unavailable', 'the site is shutting down');
    return this.#db;
  }

  #count(name: string): number {
    return this.#open().getBinary(counterKey(name))?.readDoubleBE() ?? 0;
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
    const writes = new Map<string, Buffer | undefined>();
    const counts = new Map<string, number>();
    const current = (key: string): Buffer | undefined =>
      writes.has(key) ? writes.get(key) : this.#db.getBinary(Buffer.from(key));
    const applied = commits.map((commit) => {
      if (!commit.checks.every((check) => holds(check, current(check.key)))) return false;
      for (const [key, value] of commit.writes) writes.set(key, value);
      for (const [name, amount] of commit.counts)
        counts.set(name, (counts.get(name) ?? this.#count(name)) + amount);
      return true;
    });
    const changes = [...writes].map(([key, value]): [Buffer, Buffer | undefined] => [
      Buffer.from(key),
      value,
    ]);
    for (const [name, total] of counts) {
      const value = Buffer.alloc(8);
      value.writeDoubleBE(total);
      changes.push([counterKey(name), total === 0 ? undefined : value]);
    }
    if (changes.length > 0) await this.#sync(changes);
    return applied;
  }

  async #sync(changes: [Buffer, Buffer | undefined][]): Promise<void> {
    try {
      await this.#db.batch(() => {
        for (const [key, value] of changes) void (value ? this.#db.put(key, value) : this.#db.remove(key));
      });
    } catch (error) {
      // The library gives the real cause as a second, rejected promise.
      const cause = await (error as { commitError?: Promise<never> }).commitError?.catch(
        (reason: unknown) => reason,
      );
      if (!cause) throw error;
      if (await this.makeRoom()) return this.#sync(changes);
      throw new FogError('disk-full', `the catalogue cannot be written: ${messageOf(cause)}`, { cause });
    }
  }
}
