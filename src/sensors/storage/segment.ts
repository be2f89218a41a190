// A segment's bytes: readings of one type in order of time, by column, as gzipped JSON. Sensors report short
// decimals, which compress far better as text than as doubles.
import { gunzipSync, gzipSync } from 'node:zlib';
import { FogError } from '../../runtime/errors.ts';
import type { Reading, Value } from '../reading.ts';

export const MAX_SEGMENT_READINGS = 8192;

const FORMAT = 1;
/** Room for the most readings, each with the longest name and text, all of it escaped. */
const MAX_PLAIN_BYTES = 64 * 2 ** 20;

export type Sample = Omit<Reading, 'type'>;

interface Columns {
  format: number;
  sensors: string[];
  /** Indexes into `sensors`. */
  sources: number[];
  /** Each since the reading before; the first since 1970. */
  gapsUs: number[];
  values: Value[];
}

/** In order of time and sensor. Of several with both the same, the last given stays. */
export function sortedDistinct<T extends Sample>(samples: readonly T[]): T[] {
  const sorted = samples.toSorted(compareSamples);
  return sorted.filter((sample, index) => {
    const next = sorted[index + 1];
    return !next || compareSamples(sample, next) !== 0;
  });
}

export function compareSamples(a: Sample, b: Sample): number {
  return a.timeUs - b.timeUs || Number(a.sensor > b.sensor) - Number(a.sensor < b.sensor);
}

export function encodeSegment(samples: readonly Sample[]): Buffer {
  const sensors = [...new Set(samples.map(({ sensor }) => sensor))];
  const places = new Map(sensors.map((sensor, index) => [sensor, index]));
  const columns: Columns = {
    format: FORMAT,
    sensors,
    sources: samples.map(({ sensor }) => places.get(sensor) as number),
    gapsUs: samples.map(({ timeUs }, index) => timeUs - (samples[index - 1]?.timeUs ?? 0)),
    values: samples.map(({ value }) => value),
  };
  return gzipSync(JSON.stringify(columns));
}

export function decodeSegment(bytes: Uint8Array): Sample[] {
  const columns: Columns = JSON.parse(gunzipSync(bytes, { maxOutputLength: MAX_PLAIN_BYTES }).toString());
  if (columns.format !== FORMAT) throw new FogError('unavailable', 'a later release wrote this segment');
  const { sensors, sources, gapsUs, values } = columns;
  let timeUs = 0;
  return values.map((value, index) => {
    timeUs += gapsUs[index] as number;
    return { sensor: sensors[sources[index] as number] as string, timeUs, value };
  });
}
