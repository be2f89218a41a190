// The catalogue in memory, for the simulator.
import { type Catalogue, type Commit, holds, type Row, type Scan } from './catalogue.ts';
import { OrderedMap } from './ordered-map.ts';

export class MemoryCatalogue implements Catalogue {
  constructor(
    private readonly values = new OrderedMap<Buffer>(),
    private readonly counters = new Map<string, number>(),
  ) {}

  async get(key: string): Promise<Buffer | undefined> {
    return this.values.get(key);
  }

  async scan({ prefix, from = prefix, limit }: Scan): Promise<Row[]> {
    const rows: Row[] = [];
    for (const [key, value] of this.values.walk(prefix, from)) {
      if (rows.length >= limit) break;
      rows.push({ key, value });
    }
    return rows;
  }

  async counter(name: string): Promise<number> {
    return this.counters.get(name) ?? 0;
  }

  async commit({ checks, writes, counts }: Commit): Promise<boolean> {
    if (!checks.every((check) => holds(check, this.values.get(check.key)))) return false;
    for (const [key, value] of writes) {
      if (value) this.values.set(key, Buffer.from(value));
      else this.values.delete(key);
    }
    for (const [name, amount] of counts) this.counters.set(name, (this.counters.get(name) ?? 0) + amount);
    return true;
  }

  async close(): Promise<void> {}

  clone(): MemoryCatalogue {
    return new MemoryCatalogue(new OrderedMap(this.values.entries()), new Map(this.counters));
  }
}
