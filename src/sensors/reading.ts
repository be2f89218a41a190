// A reading, and the bounds within which one is accepted.
import * as z from 'zod';
import { UserError } from '../runtime/errors.ts';
import { quoted } from '../topology/wording.ts';

export const valueSchema = z.union([z.number(), z.boolean(), z.string()]);

export type Value = z.infer<typeof valueSchema>;

export interface Reading {
  /** What was measured, as `normalType` spells it. */
  type: string;
  sensor: string;
  /** Whole microseconds since 1970. */
  timeUs: number;
  value: Value;
}

/** A reading, and the site whose gateway took it. */
export interface SitedReading extends Reading {
  site: string;
}

export const READING_LIMITS = { typeBytes: 128, sensorBytes: 256, textBytes: 1024 } as const;

/** Whole microseconds are exact in a double until 2255. */
export const END_OF_TIME_US = Date.UTC(2200, 0, 1) * 1000;

/** One spelling for each type, so that `Temperature` from one maker meets `temperature` from another. */
export function normalType(type: string): string {
  return type.trim().toLowerCase().normalize('NFC');
}

/** Throws a UserError that names what is wrong. */
export function requireValid({ type, sensor, timeUs, value }: Reading): void {
  requireName('type', type, READING_LIMITS.typeBytes);
  requireName('sensor', sensor, READING_LIMITS.sensorBytes);
  if (!Number.isInteger(timeUs) || timeUs < 0 || timeUs >= END_OF_TIME_US)
    throw new UserError(`the time of ${quoted(type)} is not between 1970 and 2200`);
  const isSound =
    typeof value === 'string'
      ? fits(value, READING_LIMITS.textBytes)
      : typeof value === 'boolean' || Number.isFinite(value);
  if (!isSound) {
    throw new UserError(
      `the value of ${quoted(type)} must be a finite number, true, false, or text of up to ${READING_LIMITS.textBytes} bytes`,
    );
  }
}

export function requireName(what: string, name: string, mostBytes: number): void {
  if (typeof name !== 'string' || name === '') throw new UserError(`the ${what} has no name`);
  if (!fits(name, mostBytes)) throw new UserError(`the ${what} ${quoted(name)} is over ${mostBytes} bytes`);
  if (/[\p{Cc}\p{Cs}]/u.test(name))
    throw new UserError(`the ${what} ${quoted(name)} has a control character`);
}

function fits(text: string, mostBytes: number): boolean {
  return 3 * text.length <= mostBytes || Buffer.byteLength(text) <= mostBytes;
}
