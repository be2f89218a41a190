// Times to the microsecond: from ISO 8601, from numbers since 1970 and from a zone's wall clock, and back to text.
import { UserError } from '../runtime/errors.ts';
import { quoted } from '../topology/wording.ts';

const HOUR_MS = 3_600_000;
const DAY_MS = 24 * HOUR_MS;
const ISO =
  /^(\d{4})-(\d\d)-(\d\d)(?:[T ](\d\d):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s?(Z|UTC|[+-]\d\d(?::?\d\d)?)?)?$/i;

/** What a calendar and a clock show. */
export interface WallTime {
  year: number;
  month: number;
  day: number;
  hour: number;
  minute: number;
  second: number;
  /** The digits after the decimal point. */
  fraction: string;
  /** `Z`, or an offset such as `+01:00`. */
  offset?: string | undefined;
}

/** In UTC, with six decimals if three would lose something. */
export function formatTime(timeUs: number): string {
  const text = new Date(Math.floor(timeUs / 1000)).toISOString();
  const microseconds = timeUs % 1000;
  return microseconds === 0 ? text : `${text.slice(0, -1)}${String(microseconds).padStart(3, '0')}Z`;
}

/** Undefined if the text is not in ISO 8601. */
export function parseIso(text: string): WallTime | undefined {
  const [, year, month, day, hour = 0, minute = 0, second = 0, fraction = '', offset] = ISO.exec(text) ?? [];
  if (year === undefined) return undefined;
  const date = { year: Number(year), month: Number(month), day: Number(day) };
  return { ...date, hour: Number(hour), minute: Number(minute), second: Number(second), fraction, offset };
}

/** A time without an offset is in `timeZone`, or else in UTC. Throws a UserError if no calendar has it. */
export function instantUs(wall: WallTime, timeZone?: string): number {
  const { year, month, day, hour, minute, second, fraction, offset } = wall;
  const date = new Date(Date.UTC(year, month - 1, day));
  if (
    date.getUTCMonth() !== month - 1 ||
    date.getUTCDate() !== day ||
    hour > 23 ||
    minute > 59 ||
    second > 60
  )
    throw new UserError(`there is no such time as ${year}-${month}-${day} ${hour}:${minute}:${second}`);
  const wallMs = date.getTime() + 1000 * (60 * (60 * hour + minute) + second);
  const aheadMs = offset ? offsetMs(offset) : timeZone ? zoneAheadMs(timeZone, wallMs) : 0;
  return 1000 * (wallMs - aheadMs) + Number(fraction.padEnd(6, '0').slice(0, 6));
}

/** Seconds, milliseconds, microseconds or nanoseconds since 1970: between 1973 and 2200, size tells which. */
export function epochUs(count: number): number {
  if (count < 1e11) return Math.round(count * 1e6);
  if (count < 1e14) return Math.round(count * 1e3);
  return Math.round(count < 1e17 ? count : count / 1e3);
}

/** A time as a payload or a query gives it. */
export function parseTime(given: unknown, timeZone?: string): number {
  if (typeof given === 'number') return epochUs(given);
  const text = String(given).trim();
  if (/^\d+(\.\d+)?$/.test(text)) return epochUs(Number(text));
  const wall = parseIso(text);
  if (!wall) throw new UserError(`${quoted(text)} is not a time such as 2025-06-01T12:00:00Z`);
  return instantUs(wall, timeZone);
}

function offsetMs(offset: string): number {
  const [, sign, hours = 0, minutes = 0] = /^([+-])(\d\d):?(\d\d)?$/.exec(offset) ?? [];
  if (Number(hours) > 23 || Number(minutes) > 59) throw new UserError(`there is no such offset as ${offset}`);
  return (sign === '-' ? -1 : 1) * 60_000 * (60 * Number(hours) + Number(minutes));
}

/** Of an hour that the clocks repeat, this takes the first pass. */
function zoneAheadMs(timeZone: string, wallMs: number): number {
  const before = aheadAtMs(timeZone, wallMs - DAY_MS);
  const after = aheadAtMs(timeZone, wallMs + DAY_MS);
  const holds = (aheadMs: number): boolean => aheadAtMs(timeZone, wallMs - aheadMs) === aheadMs;
  return before === after || holds(before) || !holds(after) ? before : after;
}

const formats = new Map<string, Intl.DateTimeFormat>();

function aheadAtMs(timeZone: string, instantMs: number): number {
  const format =
    formats.get(timeZone) ?? new Intl.DateTimeFormat('en', { timeZone, timeZoneName: 'longOffset' });
  formats.set(timeZone, format);
  return offsetMs(/[+-]\d\d:\d\d/.exec(format.format(instantMs))?.[0] ?? 'Z');
}
