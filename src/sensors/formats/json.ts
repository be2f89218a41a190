// Plain JSON, flat or nested: each value is a reading, whose type is the path that leads to it.
import { UserError } from '../../runtime/errors.ts';
import type { Reading, Value } from '../reading.ts';
import { parseTime } from '../time.ts';
import { type Envelope, namesOfValue, sensorOf } from './envelope.ts';
import { eachLeaf, type Fields, isFields, isValue } from './leaves.ts';

const TIME_KEY = /^(time|timestamp|ts)$/i;
const SENSOR_KEY = /^(sensor|device)(_?id)?$/i;
/** A `value`, and the fields that describe it. */
const ABOUT_VALUE = ['value', 'type', 'unit', 'site'];

export function readJson(document: unknown, envelope: Envelope): Reading[] {
  if (isValue(document)) return [{ ...namesOfValue(envelope), timeUs: envelope.nowUs(), value: document }];
  if (isFields(document)) return readRecord(document, envelope);
  return recordsOf(document).flatMap((record) => readRecord(record, envelope));
}

export function recordsOf(document: unknown): Fields[] {
  const records: unknown[] = Array.isArray(document) ? document : [document];
  if (!records.every(isFields)) throw new UserError('expected an object, or an array of objects');
  return records;
}

/** The time that a record gives, or else that of its arrival. */
export function timeOf(given: unknown, { stream, nowUs }: Envelope): number {
  return isValue(given) ? parseTime(given, stream.timeZone) : nowUs();
}

/**
 * `{"air": {"temperature": {"value": 21, "unit": "C"}}}` is one reading, of the type `air.temperature`.
 * `skipped` names the fields that are not readings.
 */
export function readFields(
  fields: Fields,
  sensor: string,
  timeUs: number,
  skipped: readonly unknown[] = [],
): Reading[] {
  const readings: Reading[] = [];
  const visit = (path: string[], value: Value): void => {
    const last = path.length > 1 ? path.at(-1) : undefined;
    const type = (last === 'value' ? path.slice(0, -1) : path).join('.');
    if (last !== 'unit') readings.push({ type, sensor, timeUs, value });
  };
  for (const key of Object.keys(fields)) if (!skipped.includes(key)) eachLeaf(fields[key], visit, [key]);
  return readings;
}

function readRecord(record: Fields, envelope: Envelope): Reading[] {
  const keys = Object.keys(record);
  const timeKey = keys.find((key) => TIME_KEY.test(key) && isValue(record[key]));
  const sensorKey = keys.find((key) => SENSOR_KEY.test(key) && isValue(record[key]));
  const timeUs = timeOf(timeKey && record[timeKey], envelope);
  const { type, value } = record;
  const named = sensorKey && String(record[sensorKey]);
  if (!isValue(value) && value !== null)
    return readFields(record, named ?? sensorOf(envelope), timeUs, [timeKey, sensorKey]);
  const lent = typeof type === 'string' ? { type, sensor: sensorOf(envelope) } : namesOfValue(envelope);
  const sensor = named ?? lent.sensor;
  const others = readFields(record, sensor, timeUs, [timeKey, sensorKey, ...ABOUT_VALUE]);
  return value === null ? others : [{ type: lent.type, sensor, timeUs, value }, ...others];
}
