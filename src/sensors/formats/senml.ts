// SenML packs (RFC 8428), once they have been parsed from JSON or CBOR.
import * as z from 'zod';
import { UserError } from '../../runtime/errors.ts';
import { quoted } from '../../topology/wording.ts';
import type { Reading } from '../reading.ts';
import { type Envelope, namesOfValue, sensorOf } from './envelope.ts';
import { type Fields, isFields } from './leaves.ts';

const VERSION = 10;
/** A time below this many seconds is relative to now. */
const ABSOLUTE_FROM_SECONDS = 2 ** 28;

/** CBOR's labels are the integers from -6 up. */
const CBOR_LABELS = ['bs', 'bv', 'bu', 'bt', 'bn', 'bver', 'n', 'u', 'v', 'vs', 'vb', 's', 't', 'ut', 'vd'];

/** For records whose name is only a device's address. Any other unit is itself the type. */
const TYPES_BY_UNIT = new Map(
  Object.entries({
    ...{ Cel: 'temperature', '%RH': 'humidity', Pa: 'pressure', lx: 'illuminance', '%EL': 'battery' },
    ...{ V: 'voltage', A: 'current', W: 'power', J: 'energy', lat: 'latitude', lon: 'longitude' },
  }),
);

const [text, number] = [z.string().optional(), z.number().optional()];
const recordSchema = z.object({
  ...{ bn: text, bt: number, bu: text, bv: number, bs: number, bver: number },
  ...{ n: text, u: text, v: number, vs: text, vb: z.boolean().optional(), vd: text, s: number, t: number },
});

type SenmlRecord = z.infer<typeof recordSchema>;

export function looksLikeSenml(document: unknown): boolean {
  const [first] = Array.isArray(document) ? document : [];
  if (!isFields(first)) return false;
  const has = (...labels: string[]): boolean => labels.some((label) => label in first);
  if (has('bn', 'bt', '-2', '-3', '0', '2') || typeof first.n === 'string') return true;
  // In `[{"v": 3.3, "temperature": 21}]`, SenML would pass over the temperature as an extension.
  const isAllKnown = Object.keys(first).every((label) => CBOR_LABELS.includes(label));
  return isAllKnown && has('v', 'vs', 'vb', 'vd', 'bu', 'bv', 'bs', 'bver');
}

export function readSenml(pack: unknown, envelope: Envelope): Reading[] {
  if (!Array.isArray(pack) || !pack.every(isFields))
    throw new UserError('a SenML pack is an array of records');
  const nowUs = envelope.nowUs();
  const base: SenmlRecord = {};
  return pack.flatMap((fields, index) => {
    const record = parseRecord(fields, index);
    const { bn = base.bn ?? '', bt = base.bt ?? 0, bu = base.bu ?? '', bv = base.bv, bs = base.bs } = record;
    Object.assign(base, { bn, bt, bu, bv, bs });
    const { n = '', u = bu, t = 0, v, vs, vb, vd, s } = record;
    const values = [v === undefined ? v : (bv ?? 0) + v, vs, vb, vd].filter((value) => value !== undefined);
    if (values.length > 1) throw new UserError(`record ${index + 1} has more than one value`);
    // A record may have base fields alone. In any other, a value or a sum that is left out counts as zero.
    if (values.length === 0 && s === undefined) {
      if (record.n === undefined && record.t === undefined) return [];
      if (bv !== undefined) values.push(bv);
    }
    const timeUs = microseconds(bt) + microseconds(t) + (bt + t < ABSOLUTE_FROM_SECONDS ? nowUs : 0);
    const { type, sensor } = namesOf(bn, n, u, envelope);
    return [
      ...values.map((value) => ({ type, sensor, timeUs, value })),
      ...((s ?? bs) === undefined
        ? []
        : [{ type: `${type}.sum`, sensor, timeUs, value: (bs ?? 0) + (s ?? 0) }]),
    ];
  });
}

const microseconds = (seconds: number): number => Math.round(seconds * 1e6);

function parseRecord(fields: Fields, index: number): SenmlRecord {
  const refuse = (reason: string): UserError => new UserError(`record ${index + 1}: ${reason}`);
  const labelled = Object.entries(fields).map(([label, value]) => {
    if (label.endsWith('_')) throw refuse(`the field ${quoted(label)} must be understood, and is not`);
    return [(/^-?\d$/.test(label) && CBOR_LABELS[Number(label) + 6]) || label, value];
  });
  const { data, error } = recordSchema.safeParse(Object.fromEntries(labelled));
  if (!data) throw refuse(`the field ${String(error.issues[0]?.path[0])} has a value of the wrong kind`);
  if ((data.bver ?? VERSION) > VERSION) throw refuse(`version ${data.bver} is later than ${VERSION}`);
  return data;
}

/** In `urn:dev:ow:10e2:voltage` the last part says what was measured. In `urn:dev:ow:10e2` only the unit does. */
function namesOf(
  base: string,
  name: string,
  unit: string,
  envelope: Envelope,
): Pick<Reading, 'type' | 'sensor'> {
  const last = name.split(/[:/]/).at(-1) ?? '';
  const isType = /^[a-z][a-z_.-]*\d?[a-z]*$/i.test(last);
  const whole = base + name;
  const sensor =
    (isType ? whole.slice(0, -last.length) : whole).replace(/[:/._-]$/, '') || sensorOf(envelope);
  if (isType) return { type: last, sensor };
  return { type: TYPES_BY_UNIT.get(unit) ?? (unit || namesOfValue(envelope).type), sensor };
}
