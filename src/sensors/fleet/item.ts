// What the fleet's index knows of one thing: a piece of stock, or a sensor and its latest reading.
import * as z from 'zod';
import { tickSchema } from '../../runtime/hybrid-clock.ts';
import { valueSchema } from '../reading.ts';

export const itemSchema = z.object({
  type: z.string().min(1),
  /** Unique within the type. */
  id: z.string().min(1),
  site: z.string(),
  value: valueSchema.optional(),
  timeUs: z.number(),
  /** A removed item is remembered for a while, so that an older report cannot bring it back. */
  removed: z.boolean(),
  /** `timeUs`, or the time of the report if that is earlier: a clock that runs ahead must not silence the rest. */
  orderUs: z.number(),
  /** When it was reported. */
  tick: tickSchema,
});

export type Item = z.infer<typeof itemSchema>;

/** Of two reports of one item, every site keeps the same. */
export function supersedes(item: Item, other: Item): boolean {
  if (item.orderUs !== other.orderUs) return item.orderUs > other.orderUs;
  return item.tick === other.tick ? item.site > other.site : item.tick > other.tick;
}

/** Names have no control characters. With an empty id, this is the prefix of the type's keys. */
export function keyOf({ type, id }: Pick<Item, 'type' | 'id'>): string {
  return `${type}\n${id}`;
}
