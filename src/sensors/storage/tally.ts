// Running counts, extremes and sums by interval, sensor and site. Tallies of separate windows add up.
import * as z from 'zod';
import { FogError } from '../../runtime/errors.ts';
import { compareUtf8 } from '../../runtime/utf8-order.ts';
import { type SitedReading, valueSchema } from '../reading.ts';
import type { Grouping, Summary } from './query.ts';

/** In one hour, or in one interval. */
const MAX_CELLS = 50_000;

export const cellSchema = z.object({
  firstUs: z.number(),
  sensor: z.string().optional(),
  site: z.string().optional(),
  count: z.number(),
  /** How many of them are in `sum`. */
  numbers: z.number(),
  min: z.number(),
  max: z.number(),
  sum: z.number(),
  last: z.object({ timeUs: z.number(), value: valueSchema }),
});

export type Cell = z.infer<typeof cellSchema>;

export class Tally {
  readonly #cells = new Map<string, Cell>();

  constructor(private readonly grouping: Grouping) {}

  get cells(): Cell[] {
    return [...this.#cells.values()];
  }

  /** Readings and cells must come in order of time. */
  add({ sensor, site, timeUs, value }: SitedReading): void {
    const { bySensor, bySite } = this.grouping;
    const isNumber = typeof value !== 'string';
    const number = isNumber ? Number(value) : 0;
    this.merge({
      ...{ firstUs: timeUs, sensor: bySensor ? sensor : undefined, site: bySite ? site : undefined },
      ...{ count: 1, numbers: Number(isNumber), min: number, max: number, sum: number },
      last: { timeUs, value },
    });
  }

  merge(cell: Cell): void {
    const name = `${this.#intervalOf(cell) ?? ''} ${cell.site ?? ''} ${cell.sensor ?? ''}`;
    const into = this.#cells.get(name);
    if (!into) {
      if (this.#cells.set(name, cell).size <= MAX_CELLS) return;
      throw new FogError(
        'overloaded',
        `over ${MAX_CELLS} groups at once; ask for longer intervals, or one sensor`,
      );
    }
    if (cell.numbers > 0) {
      into.min = into.numbers > 0 ? Math.min(into.min, cell.min) : cell.min;
      into.max = into.numbers > 0 ? Math.max(into.max, cell.max) : cell.max;
    }
    into.count += cell.count;
    into.numbers += cell.numbers;
    into.sum += cell.sum;
    into.last = cell.last;
  }

  /** Removes and gives the intervals that end by `untilUs`. */
  take(untilUs: number): Summary[] {
    const { everyUs = Number.POSITIVE_INFINITY } = this.grouping;
    const done: Summary[] = [];
    for (const [name, cell] of this.#cells) {
      const { firstUs, sensor, site, count, numbers, min, max, sum, last } = cell;
      const timeUs = this.#intervalOf(cell) ?? firstUs;
      if (timeUs + everyUs > untilUs) continue;
      this.#cells.delete(name);
      const figures = numbers > 0 ? { min, max, mean: sum / numbers } : { min: null, max: null, mean: null };
      done.push({ timeUs, sensor, site, count, ...figures, last });
    }
    return done.sort(
      (a, b) =>
        (this.grouping.everyUs ? a.timeUs - b.timeUs : 0) ||
        compareUtf8(a.site ?? '', b.site ?? '') ||
        compareUtf8(a.sensor ?? '', b.sensor ?? ''),
    );
  }

  #intervalOf({ firstUs }: Cell): number | undefined {
    const { everyUs } = this.grouping;
    return everyUs && firstUs - (firstUs % everyUs);
  }
}
