// The scenario file. Times come out of it in milliseconds and sizes in bytes.
import * as z from 'zod';
import { bytesOf, siteName, size } from '../../resources/kinds/fields.ts';

export const LIMITS = {
  durationMs: 3_600_000,
  requests: 200_000,
  objectBytes: 16 * 2 ** 20,
  writtenBytes: 4 * 2 ** 30,
} as const;

export const METRICS = [
  'requests',
  'failures',
  'successPercent',
  'localPercent',
  'meanMs',
  'p50Ms',
  'p95Ms',
  'p99Ms',
  'maxMs',
  'lookupMs',
] as const;
export type Metric = (typeof METRICS)[number];

const ACTIONS = ['link', 'cut', 'mend', 'isolate', 'partition', 'heal', 'kill', 'start', 'apply'] as const;

const TIME = /^(\d{1,7}(?:\.\d{1,3})?) ?(ms|s|m|h)$/;
const TIME_HELP = 'expected a time such as 500ms, 2.5s or 10m';
const UNIT_MS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 };

const time = z
  .preprocess((given) => (given === 0 ? '0s' : given), z.string(TIME_HELP).regex(TIME, TIME_HELP))
  .transform((text) => {
    const [, amount, unit = ''] = TIME.exec(text) ?? [];
    return Math.round(Number(amount) * (UNIT_MS[unit] ?? Number.NaN));
  })
  .pipe(z.number().max(LIMITS.durationMs, 'the limit is 1h'));
const lasting = time.pipe(z.number().positive('expected a time above zero'));

const sites = z.array(siteName).min(1).max(1000);
const sentence = z.string().trim().min(1).max(200);
/** Checked where it becomes part of a resource. */
const spec = z.record(z.string(), z.unknown());

const bucket = z.strictObject({
  name: z.string(),
  objects: z.int().min(1).max(100_000).default(100),
  size: size
    .transform(bytesOf)
    .pipe(z.number().min(16, 'the least is 16 bytes').max(LIMITS.objectBytes, 'the limit is 16Mi'))
    .default(4096),
  writtenAt: siteName,
  spec: spec.default({}),
});

const workload = z
  .strictObject({
    name: sentence,
    bucket: z.string().optional(),
    pattern: z.enum(['uniform', 'zipf', 'rounds']).default('uniform'),
    exponent: z.number().positive().max(10).optional(),
    sites: sites.optional(),
    route: sites.optional(),
    perSecond: z.number().positive().max(5000).optional(),
    writePercent: z.number().min(0).max(100).optional(),
    from: time.default(0),
    until: lasting.optional(),
  })
  .refine(({ sites, route }) => !(sites && route), 'give sites or a route, not both')
  .refine(({ pattern, exponent }) => pattern === 'zipf' || !exponent, 'an exponent goes with pattern: zipf')
  .refine(
    ({ pattern, route, perSecond, writePercent }) =>
      pattern !== 'rounds' || !(route || perSecond || writePercent),
    'rounds reads each object once at each site, so it takes no route, perSecond or writePercent',
  );

const event = z
  .strictObject({
    at: time,
    link: z.looseObject({ from: siteName, to: siteName }).optional(),
    cut: z.tuple([siteName, siteName]).optional(),
    mend: z.tuple([siteName, siteName]).optional(),
    isolate: siteName.optional(),
    partition: sites.optional(),
    heal: z.literal(true).optional(),
    kill: siteName.optional(),
    start: siteName.optional(),
    apply: z.array(z.unknown()).min(1).max(1000).optional(),
  })
  .refine(
    (given) => ACTIONS.filter((action) => given[action] !== undefined).length === 1,
    `expected one of ${ACTIONS.join(', ')}`,
  );

const selection = z.strictObject({
  workload: sentence.optional(),
  operation: z.enum(['read', 'write']).optional(),
  sites: sites.optional(),
  round: z.int().min(1).optional(),
  from: time.optional(),
  until: time.optional(),
});

const bounds = z
  .strictObject({
    atLeast: z.number().optional(),
    atMost: z.number().optional(),
    below: selection.optional(),
    above: selection.optional(),
  })
  .refine((given) => Object.keys(given).length > 0, 'expected atLeast, atMost, below or above');

const boundsByMetric = Object.fromEntries(METRICS.map((metric) => [metric, bounds.optional()]));

const expectation = z
  .strictObject({
    that: sentence,
    of: selection.default({}),
    ...(boundsByMetric as Record<Metric, z.ZodOptional<typeof bounds>>),
  })
  .refine((given) => METRICS.some((metric) => given[metric]), `expected one of ${METRICS.join(', ')}`);

const scenario = z.strictObject({
  title: sentence.optional(),
  description: z.string().trim().max(4000).default(''),
  topology: z.string().min(1).max(4096).optional(),
  network: spec.default({}),
  seed: z.int().min(0).max(0xffff_ffff).default(1),
  duration: lasting,
  timeout: lasting.default(10_000),
  buckets: z.array(bucket).min(1).max(100),
  workloads: z.array(workload).min(1).max(100),
  events: z.array(event).max(1000).default([]),
  expect: z.array(expectation).max(200).default([]),
});

/** A field whose lines are all commented out is left out. */
export const scenarioSchema = z.preprocess(
  (given) =>
    given?.constructor === Object
      ? Object.fromEntries(Object.entries(given).filter(([, value]) => value !== null))
      : given,
  scenario,
);

export type ScenarioFile = z.output<typeof scenarioSchema>;
export type BucketEntry = z.output<typeof bucket>;
export type WorkloadEntry = z.output<typeof workload>;
export type EventEntry = z.output<typeof event>;
export type Selection = z.output<typeof selection>;
export type Expectation = z.output<typeof expectation>;
