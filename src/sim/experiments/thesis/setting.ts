// What the experiments from the thesis on data-centric storage share.
import { UserError } from '../../../runtime/errors.ts';
import { pick, randomId, shuffled } from '../../../runtime/random.ts';
import type { Field } from '../../field/field.ts';
import { MAX_SENSORS } from '../../field/layout.ts';
import type { Siting } from '../../field/sitings/siting.ts';
import { FieldStorage } from '../../field/storage.ts';
import { repeat } from '../experiment.ts';
import { decimal, parameter, whole } from '../parameters.ts';

export const THESIS =
  "Albano's thesis, Reliable & Efficient Data Centric Storage for Data Management in Wireless Sensor Networks";
export const RANGE_M = 10;
/** A key and one reading. */
const DATUM = new Uint8Array(8);

/** The thesis's density is the mean number of sensors in range of a point. */
export function sensorsAt(density: number, sideM: number, rangeM = RANGE_M): number {
  const sensors = Math.round((density * sideM ** 2) / (Math.PI * rangeM ** 2));
  if (sensors >= 2 && sensors <= MAX_SENSORS) return sensors;
  throw new UserError(
    `a density of ${density} in a square of ${sideM} m makes ${sensors} sensors; there must be 2 to ${MAX_SENSORS}`,
  );
}

export const WORKLOAD = {
  operations: parameter('stores, and retrieves, to count frames over', whole(1, 100_000), 1000, 200),
  failing: parameter(
    'the share of sensors that fail between the stores and the retrieves',
    decimal(0, 0.9),
    0,
  ),
  refresh: parameter('the chance that each copy is then stored again', decimal(0, 1), 0),
};

/** The mean frames of a store and of a retrieve, each by a random sensor. */
export function measureCosts(
  field: Field,
  siting: Siting,
  { operations, failing, refresh }: Record<keyof typeof WORKLOAD, number>,
) {
  const { random, sensors } = field;
  const storage = new FieldStorage(field, siting);
  const names = repeat(operations, () => randomId(random));
  const store = field.cost(() => {
    for (const name of names) storage.store(pick(random, sensors), name, DATUM);
  });
  const failed = failing > 0 ? shuffled(random, sensors).slice(0, failing * sensors.length) : [];
  for (const sensor of failed) field.setLive(sensor, false);
  if (failed.length > 0) storage.refresh(refresh);
  const { live } = field;
  let found = 0;
  const retrieve = field.cost(() => {
    for (const name of names) found += storage.retrieve(pick(random, live), name).length;
  });
  for (const sensor of failed) field.setLive(sensor, true);
  return {
    'store sends': store.sends / operations,
    'store receives': (store.receives + store.overheard) / operations,
    'retrieve sends': retrieve.sends / operations,
    'retrieve receives': (retrieve.receives + retrieve.overheard) / operations,
    'found %': (100 * found) / operations,
  };
}
