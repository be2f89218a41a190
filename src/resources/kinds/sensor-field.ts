// A FogSite's `field`: emulated sensors that talk by radio, and whose sink is the site's gateway.
import * as z from 'zod';
import { DEFAULT_STREAM } from '../stream-names.ts';
import { objectName, positiveDuration, size, withRules } from './fields.ts';

export const FIELD_SCHEMES = ['local', 'ght', 'qnight', 'zdast', 'distance', 'gossip'] as const;
const MAX_FIELD_SENSORS = 500;
const MAX_METRES = 100_000;

const percent = (of: string) => z.number().min(0).max(100).default(0).describe(of);
const metres = (axis: string) => z.number().min(-MAX_METRES).max(MAX_METRES).describe(`Metres ${axis}.`);

const positions = z
  .array(
    z.strictObject({
      name: z.string().min(1).max(63).describe("The sensor's name, which follows the site's in a reading."),
      x: metres('across'),
      y: metres('along'),
    }),
  )
  .min(1)
  .max(MAX_FIELD_SENSORS)
  .refine(
    (all) =>
      new Set(all.flatMap(({ name, x, y }) => [`name ${name}`, `at ${x} ${y}`])).size === 2 * all.length,
    'two sensors have the same name or the same place',
  );

const shape = {
  sensors: z.int().min(1).max(MAX_FIELD_SENSORS).default(30).describe('How many sensors there are.'),
  layout: z
    .enum(['uniform', 'gaussian'])
    .default('uniform')
    .describe('How they are scattered over a square.'),
  sideM: z
    .number()
    .min(1)
    .max(MAX_METRES)
    .optional()
    .describe("The square's side in metres. By default a sensor has about 15 others in range."),
  positions: positions
    .optional()
    .describe('Where each sensor stands, in place of sensors, layout and sideM.'),
  rangeM: z.number().min(0.1).max(MAX_METRES).default(10).describe('How far a radio reaches, in metres.'),
  lossPercent: percent('The chance that a receiver misses a frame.'),
  downPercent: percent('The chance that a sensor is down for a round.'),
  scheme: z
    .enum(FIELD_SCHEMES)
    .default('qnight')
    .describe('How the field keeps readings until the sink collects them.'),
  copies: z
    .int()
    .min(1)
    .max(16)
    .optional()
    .describe('For qnight and zdast: how many sensors keep each reading. Default: 3.'),
  redundancy: z
    .strictObject({
      need: z.int().min(1).max(15).describe('How many fragments it takes to decode a reading.'),
      of: z.int().min(2).max(16).describe('How many different fragments there are.'),
    })
    .optional()
    .describe('Keep RRNS fragments in place of full copies.'),
  memory: size.optional().describe("The room in each sensor's memory. Default: 512Ki."),
  every: positiveDuration
    .default('10s')
    .describe('The time between rounds. In each, every sensor takes its readings.'),
  stream: objectName.default(DEFAULT_STREAM).describe('The SensorStream that stores them.'),
  seed: z.int().min(0).max(1_000_000).default(1).describe('Fixes the layout and the readings.'),
};

export const fieldSpec = withRules(z.strictObject(shape), [
  {
    cel: "!has(self.copies) || self.scheme in ['qnight', 'zdast']",
    holds: ({ copies, scheme }) => copies === undefined || scheme === 'qnight' || scheme === 'zdast',
    message: 'copies is for scheme: qnight or zdast',
  },
  {
    cel: "!has(self.redundancy) || !(self.scheme in ['distance', 'gossip'])",
    holds: ({ redundancy, scheme }) => !redundancy || (scheme !== 'distance' && scheme !== 'gossip'),
    message: 'redundancy cannot go with scheme: distance or gossip',
  },
  {
    cel: '!has(self.redundancy) || (self.redundancy.need < self.redundancy.of && (!has(self.copies) || self.redundancy.need <= self.copies))',
    holds: ({ redundancy, copies = Infinity }) =>
      !redundancy || (redundancy.need < redundancy.of && redundancy.need <= copies),
    message: 'redundancy.need must be less than redundancy.of, and no more than copies',
  },
]).describe("Emulated sensors, whose readings the site's gateway collects. They run only where it does.");

/** A plan may come from a later release, with more fields. */
export const plannedField = z.object({ site: z.string(), ...shape });

export type PlannedField = z.output<typeof plannedField>;
