// A sensor's memory. When it is full, the oldest items make room.

/** The flash of a Mica mote, as in the thesis. */
export const MOTE_BYTES = 512 * 1024;

export interface Item {
  name: string;
  /** Tells one datum from another. Its copies and fragments share it. */
  serial: number;
  bytes: Uint8Array;
}

export class Memory<T extends Item = Item> {
  usedBytes = 0;
  /** All that it was asked to keep, whether or not it still does. */
  offeredBytes = 0;
  readonly #items: T[] = [];
  /** Made at the first query. Most memories never get one, and keeping it up costs more than all the rest. */
  #byName: Map<string, T[]> | undefined;

  constructor(private readonly capacityBytes: number) {}

  /** Oldest first. */
  get items(): readonly T[] {
    return this.#items;
  }

  named(name: string): readonly T[] {
    if (!this.#byName) {
      this.#byName = new Map();
      for (const item of this.#items) this.#index(item);
    }
    return this.#byName.get(name) ?? [];
  }

  keep(item: T): void {
    this.offeredBytes += item.bytes.length;
    if (item.bytes.length > this.capacityBytes) return;
    this.usedBytes += item.bytes.length;
    this.#items.push(item);
    this.#index(item);
    while (this.usedBytes > this.capacityBytes) {
      const { name, bytes } = this.#items.shift() as T;
      this.usedBytes -= bytes.length;
      this.#byName?.get(name)?.shift();
    }
  }

  #index(item: T): void {
    const namesakes = this.#byName?.get(item.name);
    if (namesakes) namesakes.push(item);
    else this.#byName?.set(item.name, [item]);
  }
}
