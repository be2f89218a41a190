// What a site costs when it is empty, and whether a listing, a read or a restart slows as it fills.
import { wholeNumber } from '../runtime/arguments.ts';
import { sleep, systemClock } from '../runtime/clock.ts';
import { randomBelow, systemRandom } from '../runtime/random.ts';
import { median } from '../runtime/report/statistics.ts';
import { formatTable } from '../runtime/report/table.ts';
import { S3Client } from '../s3/client.ts';
import { LIMITS } from '../s3/limits.ts';
import { siteClient } from '../site/client.ts';
import { formatMs } from '../topology/drawing/outline.ts';
import { atMost, type Benchmark, type Report } from './benchmark.ts';
import { megabytes, times, whole } from './figures.ts';
import { fill, fillerKey, type LoneSite, startLoneSite } from './stage/lone-site.ts';
import { valueIn } from './stage/memory.ts';
import { inRounds, roundsOption } from './stage/rounds.ts';
import { type Stage, withStage } from './stage/stage.ts';

const BUCKET = 'growth';
const GROWTH = 10;
const [PAGES_PER_ROUND, READS_PER_ROUND] = [20, 1000];
const IDLE_MS = 3_000;
const [IDLE_TARGET_MB, READY_TARGET_MS] = [100, 1_000];
const WORK = { page: 'A listing page', get: 'A GET', restart: 'A restart' } as const;

interface Options {
  objects: number;
  rounds: number;
}

type Kind = keyof typeof WORK;

interface Measured {
  idle: { readyMs: number; residentBytes: number };
  ms: Record<Kind, { small: number; large: number }>;
}

export const benchmark: Benchmark<Options> = {
  example: 'fogtree bench growth --objects 20000',
  configure(command) {
    command
      .option(
        '--objects <count>',
        'objects at the smaller site; the other has ten times as many',
        wholeNumber(1, 1_000_000),
        100_000,
      )
      .addOption(roundsOption(5));
  },

  run: async (options, { signal }) =>
    report(await withStage(signal, (stage) => measure(stage, options)), options),
};

/** A site with some objects, and the times that its work takes. */
class Subject implements Record<Kind, () => Promise<number>> {
  constructor(
    private readonly stage: Stage,
    public site: LoneSite,
    private readonly objects: number,
    private readonly pageKeys: number,
  ) {}

  page(): Promise<number> {
    const query = { 'list-type': '2', 'max-keys': String(this.pageKeys) };
    return this.#medianMs(PAGES_PER_ROUND, (client, key) =>
      client.call({ method: 'GET', bucket: BUCKET, query: { ...query, 'start-after': key } }),
    );
  }

  get(): Promise<number> {
    return this.#medianMs(READS_PER_ROUND, (client, key) => client.get(BUCKET, key));
  }

  /** Until the site has served an object. */
  async restart(): Promise<number> {
    await this.stage.stop(this.site.child);
    this.site = await startLoneSite(this.stage, this.site.addresses.site);
    return this.site.readyMs + (await this.#medianMs(1, (client, key) => client.get(BUCKET, key)));
  }

  async #medianMs(count: number, call: (client: S3Client, key: string) => Promise<unknown>): Promise<number> {
    const client = new S3Client(this.site.s3);
    const timesMs: number[] = [];
    try {
      while (timesMs.length < count) {
        this.stage.signal.throwIfAborted();
        const [key, startMs] = [fillerKey(randomBelow(systemRandom, this.objects)), performance.now()];
        await call(client, key);
        timesMs.push(performance.now() - startMs);
      }
    } finally {
      client.close();
    }
    return median(timesMs);
  }
}

async function measure(stage: Stage, { objects, rounds }: Options): Promise<Measured> {
  const idle = await measureIdle(stage, rounds);
  // A page starts at a random key, and must nearly always be full at the smaller site too.
  const pageKeys = Math.min(LIMITS.pageItems, Math.ceil(objects / 10));
  const filled = async (name: string, count: number): Promise<Subject> => {
    const site = await startLoneSite(stage, name);
    await fill(stage, site, BUCKET, count);
    return new Subject(stage, site, count, pageKeys);
  };
  const [small, large] = [await filled('small', objects), await filled('large', GROWTH * objects)];
  const race = (kind: Kind): Promise<Measured['ms'][Kind]> =>
    inRounds(rounds, { small: () => small[kind](), large: () => large[kind]() });
  return { idle, ms: { page: await race('page'), get: await race('get'), restart: await race('restart') } };
}

async function measureIdle(stage: Stage, rounds: number): Promise<Measured['idle']> {
  let site: LoneSite | undefined;
  const { readyMs } = await inRounds(rounds, {
    async readyMs() {
      if (site) await stage.stop(site.child);
      site = await startLoneSite(stage, 'idle');
      return site.readyMs;
    },
  });
  const { addresses, token, child } = site as LoneSite;
  await sleep(systemClock, IDLE_MS, stage.signal);
  const metrics = await siteClient({ url: addresses.api, token }).metrics();
  await stage.stop(child);
  return { readyMs, residentBytes: valueIn(metrics, 'process_resident_memory_bytes') };
}

function report({ idle, ms }: Measured, { objects }: Options): Report {
  const kinds = Object.keys(WORK) as Kind[];
  const sizes = [objects, GROWTH * objects].map((count) => `${whole(count)} OBJECTS`);
  const ratio = (kind: Kind): number => ms[kind].large / ms[kind].small;
  return {
    data: { objects, idle, ms },
    text: formatTable(
      ['', ...sizes, 'RATIO'],
      kinds.map((kind) => [
        WORK[kind],
        formatMs(ms[kind].small),
        formatMs(ms[kind].large),
        times(ratio(kind)),
      ]),
    ),
    targets: [
      ...kinds.map((kind) =>
        atMost(
          1.5,
          `${WORK[kind].replace('A', 'a')} takes % as long with ten times the objects`,
          ratio(kind),
        ),
      ),
      {
        goal: `an idle site is under ${IDLE_TARGET_MB} MB resident`,
        measured: megabytes(idle.residentBytes),
        met: idle.residentBytes < IDLE_TARGET_MB * 1e6,
      },
      {
        goal: `it is ready within ${READY_TARGET_MS} ms`,
        measured: `${Math.round(idle.readyMs)} ms`,
        met: idle.readyMs <= READY_TARGET_MS,
      },
    ],
  };
}
