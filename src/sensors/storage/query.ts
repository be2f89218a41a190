// What can be asked of stored readings, and what an answer is.
import * as z from 'zod';
import type { Value } from '../reading.ts';

export const selectionSchema = z.object({
  type: z.string(),
  sensor: z.string().optional(),
  site: z.string().optional(),
  fromUs: z.number(),
  /** Exclusive. */
  toUs: z.number(),
});

export type Selection = z.infer<typeof selectionSchema>;

export const groupingSchema = z.object({
  /** The length of each interval, counted from 1970. Without it there is one, for the whole range. */
  everyUs: z.number().positive().optional(),
  bySensor: z.boolean(),
  bySite: z.boolean(),
});

export type Grouping = z.infer<typeof groupingSchema>;

export interface Summary {
  /** The interval's start, or without intervals the first reading's time. */
  timeUs: number;
  sensor?: string | undefined;
  site?: string | undefined;
  count: number;
  /** Over the values that are numbers, with true as 1 and false as 0. Null if there are none. */
  min: number | null;
  max: number | null;
  mean: number | null;
  last: { timeUs: number; value: Value };
}

/** What an answer may lack. */
export interface Gaps {
  /** Sites out of reach, which may have taken readings that nobody else knows of. */
  sites: Set<string>;
  /** Segments that are known to exist and could not be read. */
  segments: number;
}

/** `gaps` is final once `rows` has ended. */
export interface Answer<T> {
  rows: AsyncIterable<T[]>;
  gaps: Gaps;
}
