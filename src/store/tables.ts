// Typed tables and optimistic transactions over a catalogue. Values are MessagePack.
import { Packr } from 'msgpackr';
import { KeyedLock } from '../runtime/concurrency.ts';
import { FogError } from '../runtime/errors.ts';
import { justAfter, pastPrefix } from '../runtime/utf8-order.ts';
import type { Catalogue, Scan } from './catalogue.ts';

const codec = new Packr({ useRecords: false });
const MAX_CONFLICTS = 64;
const PAGE_ROWS = 256;

/** A key space whose values are `T`. The prefix is part of the stored format. */
export interface Table<T> {
  prefix: string;
  decode(value: Buffer): T;
  /** The rows are few and read all the time, so each is decoded once. Nobody may modify what they read. */
  hot: boolean;
}

export function table<T>(name: string, { hot = false } = {}): Table<T> {
  return { prefix: `${name}/`, decode: (value) => codec.unpack(value), hot };
}

/** By full key, the last stored value of each row of a hot table. */
type Memo = Map<string, { stored: Buffer; decoded: unknown }>;

function decode<T>(memo: Memo, table: Table<T>, key: string, stored: Buffer | undefined): T | undefined {
  if (!stored || !table.hot) return stored && table.decode(stored);
  const last = memo.get(key);
  if (last?.stored === stored) return last.decoded as T;
  const decoded = last?.stored.equals(stored) ? (last.decoded as T) : table.decode(stored);
  memo.set(key, { stored, decoded });
  return decoded;
}

/** The key of the only row in a table that has just one. */
export const ONLY = '';

export type Page<T> = [key: string, value: T][];

/** What `Tables` and a transaction have in common. */
export interface Reader {
  get<T>(table: Table<T>, key: string): Promise<T | undefined>;
}

/** Commits only if every row it read is unchanged. It reads its own writes. */
export class Transaction implements Reader {
  readonly #reads = new Map<string, Buffer | undefined>();
  readonly #writes = new Map<string, Buffer | undefined>();
  readonly #counts = new Map<string, number>();
  readonly #effects: (() => void)[] = [];

  constructor(
    private readonly catalogue: Catalogue,
    private readonly memo: Memo,
  ) {}

  async get<T>(table: Table<T>, key: string): Promise<T | undefined> {
    const full = table.prefix + key;
    const source = this.#writes.has(full) ? this.#writes : this.#reads;
    if (!source.has(full)) source.set(full, await this.catalogue.get(full, true));
    return decode(this.memo, table, full, source.get(full));
  }

  put<T>(table: Table<T>, key: string, value: T): void {
    this.#writes.set(table.prefix + key, codec.pack(value));
  }

  delete(table: Table<unknown>, key: string): void {
    this.#writes.set(table.prefix + key, undefined);
  }

  count(counter: string, amount: number): void {
    this.#counts.set(counter, (this.#counts.get(counter) ?? 0) + amount);
  }

  /** A transaction's body may run several times, so whatever else it causes goes here. */
  afterCommit(effect: () => void): void {
    this.#effects.push(effect);
  }

  async commit(): Promise<boolean> {
    if (this.#writes.size > 0 || this.#counts.size > 0) {
      const checks = [...this.#reads].map(([key, value]) => ({ key, value }));
      if (!(await this.catalogue.commit({ checks, writes: this.#writes, counts: this.#counts })))
        return false;
    }
    for (const effect of this.#effects) effect();
    return true;
  }
}

export class Tables implements Reader {
  readonly #lock = new KeyedLock();
  readonly #memo: Memo = new Map();

  constructor(private readonly catalogue: Catalogue) {}

  async get<T>(table: Table<T>, key: string): Promise<T | undefined> {
    const full = table.prefix + key;
    return decode(this.#memo, table, full, await this.catalogue.get(full, table.hot));
  }

  counter(name: string): Promise<number> {
    return this.catalogue.counter(name);
  }

  async scan<T>(table: Table<T>, { prefix, from, limit, patient }: Scan): Promise<Page<T>> {
    const rows = await this.catalogue.scan({
      prefix: table.prefix + prefix,
      from: from === undefined ? undefined : table.prefix + from,
      limit,
      patient,
    });
    return rows.map(({ key, value }) => [
      key.slice(table.prefix.length),
      decode(this.#memo, table, key, value) as T,
    ]);
  }

  /** Every row with the prefix, a page at a time. Not a snapshot. */
  async *pages<T>(table: Table<T>, prefix = '', limit = PAGE_ROWS, patient = false): AsyncGenerator<Page<T>> {
    for (let from: string | undefined; ; ) {
      const page = await this.scan(table, { prefix, from, limit, patient: patient && from !== undefined });
      const last = page.at(-1);
      if (!last) return;
      yield page;
      if (page.length < limit) return;
      from = justAfter(last[0]);
    }
  }

  /** As `pages`, for housekeeping: on a busy site it lets requests go first. */
  patientPages<T>(table: Table<T>, prefix = ''): AsyncGenerator<Page<T>> {
    return this.pages(table, prefix, PAGE_ROWS, true);
  }

  async *rows<T>(table: Table<T>, prefix = ''): AsyncGenerator<[key: string, value: T]> {
    for await (const page of this.pages(table, prefix)) yield* page;
  }

  /** The distinct parts before the first slash of a table's keys, at one seek each. */
  async groups(table: Table<unknown>): Promise<string[]> {
    const groups: string[] = [];
    for (let from: string | undefined; ; ) {
      const [row] = await this.scan(table, { prefix: '', from, limit: 1 });
      if (!row) return groups;
      const group = row[0].slice(0, row[0].indexOf('/'));
      groups.push(group);
      from = pastPrefix(`${group}/`);
    }
  }

  /** Runs `body` until it commits without a conflict. If it throws, nothing is written. */
  async transact<T>(body: (tx: Transaction) => Promise<T> | T): Promise<T> {
    for (let conflicts = 0; conflicts < MAX_CONFLICTS; conflicts++) {
      const tx = new Transaction(this.catalogue, this.#memo);
      const result = await body(tx);
      if (await tx.commit()) return result;
    }
    throw new FogError('overloaded', 'too many concurrent changes to one object');
  }

  /** As `transact`, but queues behind this process's others on the same subject, which would only conflict. */
  transactOn<T>(subject: string, body: (tx: Transaction) => Promise<T> | T): Promise<T> {
    return this.#lock.run(subject, () => this.transact(body));
  }
}
