// Stock: an item is a sensor whose value is true when it is seen at a site, and false when it is removed.
import { UserError } from '../../runtime/errors.ts';
import type { Reading } from '../reading.ts';
import type { Envelope } from './envelope.ts';
import { recordsOf, timeOf } from './json.ts';
import { isValue } from './leaves.ts';

export function readStock(document: unknown, envelope: Envelope): Reading[] {
  return recordsOf(document).map((record) => {
    const { item = envelope.sensor, type = envelope.type ?? envelope.stream.type, removed = false } = record;
    if (!isValue(item) || typeof type !== 'string' || typeof removed !== 'boolean')
      throw new UserError('expected {"item": ID, "type": NAME}, and perhaps "removed": true');
    return { type, sensor: String(item), timeUs: timeOf(record.time, envelope), value: !removed };
  });
}
