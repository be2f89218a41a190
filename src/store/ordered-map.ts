// A map that can be walked in the order of its keys' UTF-8 bytes. A key is put in its place only when a walk needs it.
import { compareUtf8 } from '../runtime/utf8-order.ts';

export class OrderedMap<V> {
  readonly #values: Map<string, V>;
  #placed: string[] = [];
  #unplaced: string[];

  constructor(entries: Iterable<readonly [string, V]> = []) {
    this.#values = new Map(entries);
    this.#unplaced = [...this.#values.keys()];
  }

  get(key: string): V | undefined {
    return this.#values.get(key);
  }

  set(key: string, value: V): void {
    const { size } = this.#values;
    if (this.#values.set(key, value).size > size) this.#unplaced.push(key);
  }

  delete(key: string): void {
    if (this.#values.delete(key)) this.#keys().splice(this.#position(key), 1);
  }

  /** In no order. */
  entries(): IterableIterator<[string, V]> {
    return this.#values.entries();
  }

  /** The values whose keys have the prefix and are not before `from`. The map must not change meanwhile. */
  *walk(prefix: string, from: string): Generator<[string, V]> {
    const keys = this.#keys();
    for (let index = Math.max(this.#position(prefix), this.#position(from)); ; index++) {
      const key = keys[index];
      if (!key?.startsWith(prefix)) return;
      yield [key, this.#values.get(key) as V];
    }
  }

  #keys(): string[] {
    if (this.#placed.length === 0) this.#placed = this.#unplaced.splice(0).sort(compareUtf8);
    for (const key of this.#unplaced.splice(0)) this.#placed.splice(this.#position(key), 0, key);
    return this.#placed;
  }

  /** The index of the first placed key that is not before `key`. */
  #position(key: string): number {
    let [low, high] = [0, this.#placed.length];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (compareUtf8(this.#placed[middle] as string, key) < 0) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
