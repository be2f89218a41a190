// A binary min-heap, for Dijkstra's algorithm.

export class Heap<T> {
  readonly #items: T[] = [];
  readonly #before: (a: T, b: T) => boolean;

  constructor(before: (a: T, b: T) => boolean) {
    this.#before = before;
  }

  push(item: T): void {
    const items = this.#items;
    let hole = items.length;
    while (hole > 0) {
      const above = (hole - 1) >> 1;
      if (!this.#before(item, items[above] as T)) break;
      items[hole] = items[above] as T;
      hole = above;
    }
    items[hole] = item;
  }

  pop(): T | undefined {
    const items = this.#items;
    const first = items[0];
    const last = items.pop();
    if (last === undefined || items.length === 0) return first;
    let hole = 0;
    for (let below = 1; below < items.length; below = 2 * hole + 1) {
      if (below + 1 < items.length && this.#before(items[below + 1] as T, items[below] as T)) below++;
      if (!this.#before(items[below] as T, last)) break;
      items[hole] = items[below] as T;
      hole = below;
    }
    items[hole] = last;
    return first;
  }
}
