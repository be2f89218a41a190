// Local storage: a datum stays with its producer and those that hear it. So a query has to go everywhere.
import type { Field } from '../field.ts';
import { Gpsr } from '../gpsr.ts';
import type { Siting } from './siting.ts';

export function localSiting(field: Field): Siting {
  return {
    spread: (from) => [from, ...field.broadcast(from)],
    ask(from) {
      const reached = new Set([from]);
      for (const sensor of reached) for (const next of field.broadcast(sensor)) reached.add(next);
      return [...reached];
    },
    carry: new Gpsr(field).carry,
  };
}
