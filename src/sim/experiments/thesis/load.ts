// Fills a field's memories as the thesis does: each sensor produces a thirtieth of what it can keep.
import { randomId } from '../../../runtime/random.ts';
import type { Field } from '../../field/field.ts';
import { MOTE_BYTES } from '../../field/memory.ts';
import type { Siting } from '../../field/sitings/siting.ts';
import { FieldStorage } from '../../field/storage.ts';

const MEMORY_PER_PRODUCT = 30;
/** The thesis finds many of GHT's sensors above this load. */
export const HEAVY_LOAD = 300;

/** Each sensor stores its product in this many `batches`, each under a name of its own. */
export function measureLoad(field: Field, siting: Siting, batches: number) {
  const { sensors, random } = field;
  const batch = new Uint8Array(Math.floor(MOTE_BYTES / MEMORY_PER_PRODUCT / batches));
  const storage = new FieldStorage(field, siting);
  for (let turn = 0; turn < batches; turn++)
    for (const sensor of sensors) storage.store(sensor, randomId(random), batch);
  const memories = sensors.map((sensor) => storage.memoryOf(sensor));
  const total = (bytes: 'offeredBytes' | 'usedBytes'): number =>
    memories.reduce((sum, memory) => sum + memory[bytes], 0);
  const surviving = new Set(memories.flatMap(({ items }) => items.map(({ serial }) => serial)));
  /** What each sensor was asked to keep, as a multiple of what it produced. */
  const occupancies = memories.map(({ offeredBytes }) => offeredBytes / (batches * batch.length));
  const leaking = memories.filter(({ offeredBytes, usedBytes }) => offeredBytes > usedBytes);
  return {
    occupancies,
    measures: {
      copies: total('offeredBytes') / (sensors.length * batches * batch.length),
      'copies lost %': 100 * (1 - total('usedBytes') / total('offeredBytes')),
      'no copy left %': 100 * (1 - surviving.size / (sensors.length * batches)),
      'sensors full %': (100 * leaking.length) / sensors.length,
      'greatest load': occupancies.reduce((most, load) => Math.max(most, load)),
      'sensors over 300': occupancies.filter((load) => load > HEAVY_LOAD).length,
    },
  };
}
