// The changes that are in the commit log and not yet in LMDB. Reads look here first.
import { compareUtf8 } from '../runtime/utf8-order.ts';
import type { Row } from './catalogue.ts';
import type { Changes, RowChange } from './changes.ts';
import { OrderedMap } from './ordered-map.ts';

export class Overlay {
  #rows = new OrderedMap<Buffer | null>();
  readonly #counters = new Map<string, number>();

  constructor(history: Iterable<Changes> = []) {
    for (const changes of history) this.apply(changes);
  }

  /** Null for a row that was removed, and undefined for one that has not changed. */
  row(key: string): Buffer | null | undefined {
    return this.#rows.get(key);
  }

  counter(name: string): number | undefined {
    return this.#counters.get(name);
  }

  apply({ rows, counters }: Changes): void {
    for (const [key, value] of rows) this.#rows.set(key, value);
    for (const [name, total] of counters) this.#counters.set(name, total);
  }

  changes(): Changes {
    return { rows: [...this.#rows.entries()], counters: [...this.#counters] };
  }

  /** Drops what LMDB now has, unless it has changed again since `changes` gave it. */
  forget({ rows, counters }: Changes): void {
    const stored = new Map(rows);
    this.#rows = new OrderedMap(
      [...this.#rows.entries()].filter(([key, value]) => stored.get(key) !== value),
    );
    for (const [name, total] of counters) if (this.#counters.get(name) === total) this.#counters.delete(name);
  }

  /** The rows of a range as they now stand, given those that LMDB has in it. Both are in order. */
  *over(stored: Iterable<Row>, prefix: string, from: string): Generator<Row> {
    const changes = this.#rows.walk(prefix, from);
    let change: RowChange | undefined = changes.next().value;
    for (const row of stored) {
      let isReplaced = false;
      for (; change && compareUtf8(change[0], row.key) <= 0; change = changes.next().value) {
        const [key, value] = change;
        isReplaced = key === row.key;
        if (value) yield { key, value };
      }
      if (!isReplaced) yield row;
    }
    for (; change; change = changes.next().value) if (change[1]) yield { key: change[0], value: change[1] };
  }
}
