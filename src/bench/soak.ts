// Looks for leaks: three sites take a long mixed load while their heaps, descriptors and queues are watched.
// Then one gets far more uploads than it will take.
import type { LocalFog } from '../emulator/fog.ts';
import { siteIn } from '../emulator/fog-file.ts';
import { withScratchFog } from '../emulator/scratch.ts';
import { makeResource, type Resource } from '../resources/resource.ts';
import { wholeNumber } from '../runtime/arguments.ts';
import { sleep, systemClock } from '../runtime/clock.ts';
import { orUndefined } from '../runtime/concurrency.ts';
import { seededRandom } from '../runtime/random.ts';
import { startProgress } from '../runtime/report/progress.ts';
import { quantiles } from '../runtime/report/statistics.ts';
import { formatTable } from '../runtime/report/table.ts';
import { siteClient } from '../site/client.ts';
import { METRICS } from '../site/metrics.ts';
import type { Benchmark, Report } from './benchmark.ts';
import { megabytes, whole } from './figures.ts';
import { BUCKETS, mixedLoad, type Outcomes, overload } from './soak/load.ts';
import { awaitBuckets, type ClientAt, withClients } from './stage/fog.ts';
import { valueIn, watchMemory } from './stage/memory.ts';

const SITES = ['west', 'hub', 'east'];
const SAMPLE_EVERY_MS = 500;
const OVERLOAD_TARGET_MB = 768;

/** What is watched, and by how much it may rise: a share of itself, and a few more for what was in flight. */
const GAUGES = [
  { label: 'Heap in use (MB)', metric: 'nodejs_heap_size_used_bytes', unit: 1e6, slack: 1 },
  { label: 'Descriptors', metric: 'process_open_fds', unit: 1, slack: 4 },
  { label: 'Outbox', metric: METRICS.outboxDepth.name, unit: 1, slack: 16 },
  { label: 'Waiting for copies', metric: METRICS.shortOfCopies.name, unit: 1, slack: 16 },
];
const RISE = 1.1;

interface Options {
  seconds: number;
  rate: number;
  flood: number;
}

interface Trend {
  site: string;
  label: string;
  early: number;
  late: number;
  grew: boolean;
}

interface Measured {
  mixed: Outcomes;
  trends: Trend[];
  flood: { outcomes: Outcomes; residentBytes: number };
}

export const benchmark: Benchmark<Options> = {
  example: 'fogtree bench soak --seconds 120',
  configure(command) {
    command
      .option('--seconds <count>', 'the length of the mixed load', wholeNumber(4, 86_400), 600)
      .option('--rate <count>', 'its calls a second at each site', wholeNumber(1, 100_000), 100)
      .option('--flood <count>', 'uploads at once in the overload', wholeNumber(1, 4000), 1000);
  },

  run: async (options, { signal }) =>
    report(
      await withScratchFog({ resources: threeSites(), signal }, (fog) =>
        withClients(fog, (at) => measure(fog, at, options, signal)),
      ),
      options,
    ),
};

/** Caches are small, so that they evict all the time. */
function threeSites(): Resource[] {
  return [
    makeResource('FogNetwork', 'soak', {
      links: ['west', 'east'].map((to) => ({ from: 'hub', to, rttMs: 10 })),
    }),
    ...SITES.map((site) => makeResource('FogSite', site, { cache: '8Mi' })),
    makeResource('FogBucket', 'global', {}),
    makeResource('FogBucket', 'homed', { home: 'east' }),
    makeResource('FogBucket', 'copies', { placement: { policy: 'copies', copies: 2 } }),
  ];
}

async function measure(
  fog: LocalFog,
  at: ClientAt,
  { seconds, rate, flood }: Options,
  signal: AbortSignal,
): Promise<Measured> {
  await awaitBuckets(fog, BUCKETS);
  const [soaked, flooded] = [new AbortController(), new AbortController()];
  // Inside `AbortSignal.any`, Node 20 may collect an `AbortSignal.timeout` before it fires.
  void orUndefined(sleep(systemClock, 1000 * seconds, signal)).then(() => soaked.abort());
  const [mixed, trends] = await Promise.all([
    mixedLoad(SITES.map(at), { rate, random: seededRandom(1) }, soaked.signal),
    watch(fog, seconds, soaked.signal),
  ]);
  console.error('overload');
  const lastsMs = 1000 * Math.min(15, seconds);
  const [outcomes, { residentBytes }] = await Promise.all([
    overload(at('west'), { callers: flood, lastsMs }, signal).finally(() => flooded.abort()),
    watchMemory(siteIn(fog.info, 'west').api, flooded.signal),
  ]);
  signal.throwIfAborted();
  return { mixed, trends, flood: { outcomes, residentBytes } };
}

/** Compares the second quarter of the run with the last. Low values are compared, since garbage only adds. */
async function watch({ info }: LocalFog, seconds: number, done: AbortSignal): Promise<Trend[]> {
  const series = SITES.flatMap((site) => GAUGES.map((gauge) => ({ site, ...gauge, values: [] as number[] })));
  const progress = startProgress('mixed load', (1000 * seconds) / SAMPLE_EVERY_MS);
  async function sample(site: string): Promise<void> {
    const metrics = await siteClient({ url: siteIn(info, site).api, token: info.token }).metrics();
    for (const { metric, unit, values } of series.filter((each) => each.site === site))
      values.push(valueIn(metrics, metric) / unit);
  }
  for (; !done.aborted; progress.advance())
    await Promise.all([...SITES.map(sample), sleep(systemClock, SAMPLE_EVERY_MS)]);
  progress.end();
  return series.map(({ site, label, slack, values }) => {
    const quarter = Math.ceil(values.length / 4);
    const low = (sample: number[]): number => quantiles(sample)(0.02);
    const [early, late] = [low(values.slice(quarter, 2 * quarter)), low(values.slice(-quarter))];
    return { site, label, early, late, grew: late > RISE * early + slack };
  });
}

function report({ mixed, trends, flood }: Measured, options: Options): Report {
  const list = (outcomes: Outcomes): string =>
    Object.entries(outcomes)
      .map(([outcome, count]) => `${whole(count)} × ${outcome}`)
      .join(', ');
  const table = formatTable(
    ['SITE', '', 'SECOND QUARTER', 'LAST QUARTER'],
    trends.map(({ site, label, early, late }) => [site, label, early.toFixed(1), late.toFixed(1)]),
  );
  const grown = trends.filter(({ grew }) => grew).map(({ site, label }) => `${label} at ${site}`);
  const isAnswer = (outcome: string): boolean => Number(outcome) < 500;
  const { SlowDown: refused = 0, ...others } = flood.outcomes;
  return {
    data: { seconds: options.seconds, mixed, trends, flood },
    text: table,
    targets: [
      { goal: 'the mixed load is answered', measured: list(mixed), met: Object.keys(mixed).every(isAnswer) },
      { goal: 'nothing grows', measured: grown.join(', ') || 'nothing did', met: grown.length === 0 },
      {
        goal: `${options.flood} uploads at once are stored or get SlowDown`,
        measured: list(flood.outcomes),
        met: refused > 0 && Object.keys(others).join() === '200',
      },
      {
        goal: `meanwhile the site stays under ${OVERLOAD_TARGET_MB} MB resident`,
        measured: megabytes(flood.residentBytes),
        met: flood.residentBytes < OVERLOAD_TARGET_MB * 1e6,
      },
    ],
  };
}
