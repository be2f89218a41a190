// One large object goes in at one site and comes out at another, while both sites' memory is watched.
import { statfs } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { type FogInfo, siteIn } from '../emulator/fog-file.ts';
import { withScratchFog } from '../emulator/scratch.ts';
import { makeResource, type Resource } from '../resources/resource.ts';
import { wholeNumber } from '../runtime/arguments.ts';
import { sleep, systemClock } from '../runtime/clock.ts';
import { UserError } from '../runtime/errors.ts';
import { startProgress } from '../runtime/report/progress.ts';
import { formatTable } from '../runtime/report/table.ts';
import type { S3Client, StreamedBody } from '../s3/client.ts';
import { LIMITS } from '../s3/limits.ts';
import type { Benchmark, Report } from './benchmark.ts';
import { megabytes } from './figures.ts';
import { type ClientAt, withClients } from './stage/fog.ts';
import { type Peaks, watchMemory } from './stage/memory.ts';
import { MIB, Payload } from './stage/payload.ts';

const MAX_MIB = LIMITS.bodyBytes / MIB;
const TARGET_MB = 256;
/** As the AWS CLI does by default. */
const PART_MIB = 8;
const CONCURRENT_PARTS = 10;
const SILENCE_LIMIT_MS = 600_000;
const OBJECT = { bucket: 'large', key: 'object' };
const SITES = ['writer', 'reader'];

interface Options {
  mib: number;
  multipart?: boolean;
  homed?: boolean;
}

interface Measured {
  writeMs: number;
  readMs: number;
  sites: (Peaks & { site: string })[];
}

export const benchmark: Benchmark<Options> = {
  example: 'fogtree bench large --multipart',
  configure(command) {
    command
      .option('--mib <size>', "the object's size in MiB", wholeNumber(1, MAX_MIB), MAX_MIB)
      .option('--multipart', `upload it in parts of ${PART_MIB} MiB, ${CONCURRENT_PARTS} at a time`)
      .option('--homed', "make the reader the bucket's home, so that the write crosses the link");
  },

  async run(options, { signal }) {
    await requireRoom(2 * options.mib * MIB + 512 * MIB);
    const resources = twoSites(options);
    const measured = await withScratchFog({ resources, signal }, (fog) =>
      withClients(fog, (at) => measure(fog.info, at, options, signal), { timeoutMs: SILENCE_LIMIT_MS }),
    );
    return report(options, measured);
  },
};

async function requireRoom(neededBytes: number): Promise<void> {
  const { bavail, bsize } = await statfs(tmpdir());
  if (bavail * bsize >= neededBytes) return;
  throw new UserError(
    `${tmpdir()} needs ${Math.ceil(neededBytes / MIB)} MiB free: set TMPDIR, or lower --mib`,
  );
}

/** The reader's cache can take the object, so it writes a copy while it serves the read. */
function twoSites({ mib }: Options): Resource[] {
  const room = `${2 * mib}Mi`;
  return [
    makeResource('FogNetwork', 'large', { links: [{ from: 'writer', to: 'reader', rttMs: 10 }] }),
    ...SITES.map((site) => makeResource('FogSite', site, { storage: room, cache: room })),
  ];
}

async function measure(
  info: FogInfo,
  at: ClientAt,
  options: Options,
  signal: AbortSignal,
): Promise<Measured> {
  const [writer, reader] = [at('writer'), at('reader')];
  const payload = new Payload(options.mib);
  const done = new AbortController();

  const timed = async (label: string, move: (onBlock: () => void) => Promise<unknown>): Promise<number> => {
    const [progress, startMs] = [startProgress(label, options.mib), performance.now()];
    await move(() => {
      signal.throwIfAborted();
      progress.advance();
    }).finally(progress.end);
    return performance.now() - startMs;
  };
  const transfer = async (): Promise<Omit<Measured, 'sites'>> => {
    await writer.createBucket(OBJECT.bucket, { home: options.homed ? 'reader' : undefined });
    const writeMs = await timed('write', (onBlock) =>
      options.multipart
        ? writer.putInParts(OBJECT.bucket, OBJECT.key, partsOf(payload, onBlock), CONCURRENT_PARTS)
        : writer.put(OBJECT.bucket, OBJECT.key, payload.body(0, options.mib, onBlock)),
    );
    await untilKnown(reader, signal);
    const readMs = await timed('read', async (onBlock) =>
      payload.verify(await reader.open(OBJECT.bucket, OBJECT.key), onBlock),
    );
    return { writeMs, readMs };
  };
  const [times, sites] = await Promise.all([
    transfer().finally(() => done.abort()),
    Promise.all(
      SITES.map(async (site) => ({ site, ...(await watchMemory(siteIn(info, site).api, done.signal)) })),
    ),
  ]);
  return { ...times, sites };
}

function partsOf(payload: Payload, onBlock: () => void): StreamedBody[] {
  return Array.from({ length: Math.ceil(payload.sizeMib / PART_MIB) }, (_, index) =>
    payload.body(index * PART_MIB, Math.min((index + 1) * PART_MIB, payload.sizeMib), onBlock),
  );
}

/** A write is answered before its record has reached the other site. */
async function untilKnown(client: S3Client, signal: AbortSignal): Promise<void> {
  for (let tries = 0; tries < 300; tries++) {
    if ((await client.send({ method: 'HEAD', ...OBJECT })).status === 200) return;
    await sleep(systemClock, 100, signal);
  }
}

function report(options: Options, { writeMs, readMs, sites }: Measured): Report {
  const rate = (ms: number): string => `${Math.round((1000 * options.mib) / ms)} MiB/s`;
  const table = formatTable(
    ['site', 'peak heap and buffers', 'peak resident', 'samples'],
    sites.map((peaks) => [
      peaks.site,
      megabytes(peaks.heapAndBuffersBytes),
      megabytes(peaks.residentBytes),
      peaks.samples,
    ]),
  );
  return {
    data: {
      sizeBytes: options.mib * MIB,
      multipart: !!options.multipart,
      homed: !!options.homed,
      writeMs,
      readMs,
      sites,
    },
    text: `${options.mib} MiB went in at ${rate(writeMs)}, and came out intact at ${rate(readMs)}.\n\n${table}`,
    targets: sites.map(({ site, heapAndBuffersBytes }) => ({
      goal: `the ${site} stays under ${TARGET_MB} MB of heap and buffers`,
      measured: megabytes(heapAndBuffersBytes),
      met: heapAndBuffersBytes < TARGET_MB * 1e6,
    })),
  };
}
