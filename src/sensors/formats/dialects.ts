// JSON as Zigbee2MQTT, Tasmota and The Things Stack send it. Each is known by its topics or by its fields.
import { UserError } from '../../runtime/errors.ts';
import type { Reading } from '../reading.ts';
import { instantUs, parseIso } from '../time.ts';
import type { Envelope } from './envelope.ts';
import { readFields, timeOf } from './json.ts';
import { eachLeaf, type Fields, isFields } from './leaves.ts';

/** Gives `undefined` for a message that is not its own. */
type Dialect = (message: Fields, envelope: Envelope) => Reading[] | undefined;

const HOUSEKEEPING = [
  /^zigbee2mqtt\/(bridge\/|.+\/(availability|get|set)(\/|$))/,
  /^(cmnd|stat|homeassistant|tasmota\/discovery)\//,
  /^tele\/.+\/(LWT|STATE|INFO\d|RESULT|UPTIME)$/,
];

/** Commands, discovery and status, which share a broker with readings and are neither readings nor mistakes. */
export function isHousekeeping({ topic, stream }: Envelope): boolean {
  // These first levels may be anyone's, so a stream that names one wants what is under it.
  if (/^(cmnd|stat|homeassistant)\//.test(stream.topic)) return false;
  return HOUSEKEEPING.some((pattern) => pattern.test(topic));
}

/** These are about the device, not from it. */
const ZIGBEE_LABELS = ['last_seen', 'elapsed', 'device', 'update'];

/** A friendly name may have slashes. */
const zigbee2mqtt: Dialect = (message, envelope) => {
  const { levels, sensor } = envelope;
  if (levels[0] !== 'zigbee2mqtt' || levels.length === 1) return undefined;
  const timeUs = timeOf(message.last_seen, envelope);
  return readFields(message, sensor ?? levels.slice(1).join('/'), timeUs, ZIGBEE_LABELS);
};

const TASMOTA_LABELS = /^(Time|Id|Device|Name|Endpoint|TotalStartTime|\w+Unit)$/;

/** Each chip is a sensor of its own, such as `plug/DS18B20-1`, and so is each phase of a meter. */
const tasmota: Dialect = (message, envelope) => {
  const { levels, stream } = envelope;
  if (levels.at(-1) !== 'SENSOR' || !levels.includes('tele')) return undefined;
  const device =
    envelope.sensor ?? levels.filter((level) => level && level !== 'tele' && level !== 'SENSOR').join('/');
  // Its time is local, with no offset unless SetOption52 is on, and in 1970 until its clock is set.
  const wall = parseIso(String(message.Time));
  const isTrusted = wall && wall.year > 1970 && (wall.offset ?? stream.timeZone);
  const timeUs = isTrusted ? instantUs(wall, stream.timeZone) : envelope.nowUs();
  const readings: Reading[] = [];
  eachLeaf(message, (path, value) => {
    const at = path.findLastIndex((key) => !/^\d+$/.test(key));
    const name = path[at] ?? '';
    if (TASMOTA_LABELS.test(name)) return;
    const isFahrenheit = message.TempUnit === 'F' && /^(Temperature|DewPoint)/.test(name);
    const sensor = [device, ...path.toSpliced(at, 1)].join('/');
    readings.push({ type: isFahrenheit ? `${name}_f` : name, sensor, timeUs, value });
  });
  return readings;
};

/** Joins, acknowledgements and empty uplinks have the same outer fields, and no readings. */
const thingsStack: Dialect = (message, envelope) => {
  const { end_device_ids: ids, uplink_message: uplink } = message;
  if (!isFields(ids) || typeof ids.device_id !== 'string') return undefined;
  if (!isFields(uplink) || (uplink.decoded_payload ?? uplink.frm_payload) === undefined) return [];
  if (!isFields(uplink.decoded_payload))
    throw new UserError(`the uplink has no decoded_payload; give ${ids.device_id} a payload formatter`);
  return readFields(
    uplink.decoded_payload,
    ids.device_id,
    timeOf(uplink.received_at ?? message.received_at, envelope),
  );
};

export function readDialect(document: unknown, envelope: Envelope): Reading[] | undefined {
  if (!isFields(document)) return undefined;
  return thingsStack(document, envelope) ?? tasmota(document, envelope) ?? zigbee2mqtt(document, envelope);
}
