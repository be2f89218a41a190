// What distance costs: a large read over a long, narrow link, and writes at a site whose peers are far away.
import { randomBytes } from 'node:crypto';
import type { LocalFog } from '../emulator/fog.ts';
import { withScratchFog } from '../emulator/scratch.ts';
import { makeResource, type Resource } from '../resources/resource.ts';
import { wholeNumber } from '../runtime/arguments.ts';
import { median } from '../runtime/report/statistics.ts';
import { formatTable } from '../runtime/report/table.ts';
import type { Body, S3Client } from '../s3/client.ts';
import { formatMs } from '../topology/drawing/outline.ts';
import { atLeast, atMost, type Benchmark, type Report } from './benchmark.ts';
import { awaitBuckets, awaitEmptyOutboxes, withClients } from './stage/fog.ts';
import { MIB, Payload } from './stage/payload.ts';
import { inRounds, roundsOption } from './stage/rounds.ts';

const BUCKET = 'distant';
const SMALL_BYTES = 4096;
const LINK = { rttMs: 100, bandwidthMbps: 200 };
const [NEAR_MS, FAR_MS] = [1, 200];

interface Options {
  mib: number;
  writes: number;
  rounds: number;
}

interface Measured {
  reads: { smallMs: number; firstByteMs: number; wholeMs: number };
  writeMs: { near: number; far: number };
}

export const benchmark: Benchmark<Options> = {
  example: 'fogtree bench distant',
  configure(command) {
    command
      .option('--mib <size>', "the large object's size in MiB", wholeNumber(1, 1024), 100)
      .option('--writes <count>', 'writes in each round, one at a time', wholeNumber(1, 100_000), 500)
      .addOption(roundsOption(3));
  },

  async run(options, { signal }) {
    console.error('reads');
    const reads = await withPair(LINK, signal, (pair) => timeReads(pair, options));
    console.error('writes');
    const writeMs = await withPair({ rttMs: NEAR_MS }, signal, (near) =>
      withPair({ rttMs: FAR_MS }, signal, (far) =>
        inRounds(options.rounds, {
          near: () => timeWrites(near, options),
          far: () => timeWrites(far, options),
        }),
      ),
    );
    return report({ reads, writeMs }, options);
  },
};

interface Pair {
  fog: LocalFog;
  root: S3Client;
  edge: S3Client;
}

/** Two sites with one link between them, and a global bucket. */
function withPair<T>(
  link: { rttMs: number; bandwidthMbps?: number },
  signal: AbortSignal,
  task: (pair: Pair) => Promise<T>,
): Promise<T> {
  const resources: Resource[] = [
    makeResource('FogNetwork', 'pair', {
      root: 'root',
      links: [{ from: 'root', to: 'edge', ...link }],
    }),
    ...['root', 'edge'].map((site) => makeResource('FogSite', site, {})),
    makeResource('FogBucket', BUCKET, {}),
  ];
  return withScratchFog({ resources, signal }, async (fog) => {
    await awaitBuckets(fog, [BUCKET]);
    return withClients(fog, (at) => task({ fog, root: at('root'), edge: at('edge') }));
  });
}

/** Every read is of a new object, so none finds a cached copy. */
async function timeReads({ fog, root, edge }: Pair, { mib, rounds }: Options): Promise<Measured['reads']> {
  const payload = new Payload(mib);
  const firstBytesMs: number[] = [];
  const written = async (body: Body): Promise<[key: string, startMs: number]> => {
    const key = crypto.randomUUID();
    await root.put(BUCKET, key, body);
    await awaitEmptyOutboxes(fog);
    return [key, performance.now()];
  };
  const medians = await inRounds(rounds, {
    async smallMs() {
      const [key, startMs] = await written(randomBytes(SMALL_BYTES));
      await edge.get(BUCKET, key);
      return performance.now() - startMs;
    },
    async wholeMs() {
      const [key, startMs] = await written(payload.body(0, mib, () => {}));
      // A site sends the headers with the first bytes of the body.
      const body = await edge.open(BUCKET, key);
      firstBytesMs.push(performance.now() - startMs);
      await payload.verify(body, () => {});
      return performance.now() - startMs;
    },
  });
  return { ...medians, firstByteMs: median(firstBytesMs.slice(1)) };
}

async function timeWrites({ fog, edge }: Pair, { writes }: Options): Promise<number> {
  const body = randomBytes(SMALL_BYTES);
  const timesMs: number[] = [];
  while (timesMs.length < writes) {
    const startMs = performance.now();
    await edge.put(BUCKET, crypto.randomUUID(), body);
    timesMs.push(performance.now() - startMs);
  }
  await awaitEmptyOutboxes(fog);
  return median(timesMs);
}

function report({ reads, writeMs }: Measured, { mib }: Options): Report {
  const mbps = (8 * mib * MIB) / (1000 * reads.wholeMs);
  const link = `${LINK.rttMs} ms and ${LINK.bandwidthMbps} Mbit/s`;
  return {
    data: { link: LINK, largeBytes: mib * MIB, reads: { ...reads, mbps }, writeMs },
    text: formatTable(
      ['', 'MEDIAN'],
      [
        [`A 4 KiB read over ${link}`, formatMs(reads.smallMs)],
        [`The first byte of ${mib} MiB`, formatMs(reads.firstByteMs)],
        ['All of it', `${mbps.toFixed(0)} Mbit/s`],
        [`A 4 KiB write, ${NEAR_MS} ms from the root`, formatMs(writeMs.near)],
        [`The same, ${FAR_MS} ms from it`, formatMs(writeMs.far)],
      ],
    ),
    targets: [
      atMost(1.5, 'the first byte of a large object takes % a small read', reads.firstByteMs / reads.smallMs),
      atLeast(0.8, "a large read reaches % the link's rate", mbps / LINK.bandwidthMbps),
      atMost(1.1, 'a write far from the root takes % one near it', writeMs.far / writeMs.near),
    ],
  };
}
