// The catalogue in memory, for the simulator.
import { compareUtf8 } from '../runtime/utf8-order.ts';
import { type Catalogue, type Commit, holds, type Row, type Scan } from './catalogue.ts';

export class MemoryCatalogue implements Catalogue {
  readonly #values = new Map<string, Buffer>();
  readonly #counters = new Map<string, number>();
  readonly #sortedKeys: string[] = [];

  async get(key: string): Promise<Buffer | undefined> {
    return this.#values.get(key);
  }

  async scan({ prefix, from = prefix, limit }: Scan): Promise<Row[]> {
    const start = Math.max(this.#position(prefix), this.#position(from));
    return this.#sortedKeys
      .slice(start, start + limit)
      .filter((key) => key.startsWith(prefix))
      .map((key) => ({ key, value: this.#values.get(key) as Buffer }));
  }

  async counter(name: string): Promise<number> {
    return this.#counters.get(name) ?? 0;
  }

  async commit({ checks, writes, counts }: Commit): Promise<boolean> {
    if (!checks.every((check) => holds(check, this.#values.get(check.key)))) return false;
    for (const [key, value] of writes) {
      if (value) {
        if (!this.#values.has(key)) this.#sortedKeys.splice(this.#position(key), 0, key);
        this.#values.set(key, Buffer.from(value));
      } else if (this.#values.delete(key)) this.#sortedKeys.splice(this.#position(key), 1);
    }
    for (const [name, amount] of counts) this.#counters.set(name, (this.#counters.get(name) ?? 0) + amount);
    return true;
  }

  async close(): Promise<void> {}

  clone(): MemoryCatalogue {
    const clone = new MemoryCatalogue();
    for (const [key, value] of this.#values) clone.#values.set(key, value);
    for (const [name, count] of this.#counters) clone.#counters.set(name, count);
    for (const key of this.#sortedKeys) clone.#sortedKeys.push(key);
    return clone;
  }

  /** The index of the first key that is not before `key`. */
  #position(key: string): number {
    let [low, high] = [0, this.#sortedKeys.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (compareUtf8(this.#sortedKeys[middle] as string, key) < 0) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
