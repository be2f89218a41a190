// Local reads and writes through S3, beside nginx, a plain Node server, the machine's MD5 rate and other stores.
import { createHash, randomBytes } from 'node:crypto';
import { mkdir, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import type { Child } from '../emulator/process/children.ts';
import { wholeNumber } from '../runtime/arguments.ts';
import { messageOf, UserError } from '../runtime/errors.ts';
import { formatTable } from '../runtime/report/table.ts';
import type { ClientOptions } from '../s3/client.ts';
import { quoted } from '../topology/wording.ts';
import { atLeast, type Benchmark, type Report } from './benchmark.ts';
import { whole } from './figures.ts';
import { CLIENTS, requestRate, transferRate } from './s3/load.ts';
import { startNginx, startPlainServer, startSeaweedFs } from './s3/rivals.ts';
import { SMALL_BYTES, SMALL_OBJECTS, Store, type Work } from './s3/store.ts';
import { startLoneSite } from './stage/lone-site.ts';
import { MIB, Payload } from './stage/payload.ts';
import { inRounds, roundsOption } from './stage/rounds.ts';
import { CORES, requirePrograms, requireTwoCores, type Stage, withStage } from './stage/stage.ts';

const MD5_MIB = 256;

interface Options {
  seconds: number;
  rounds: number;
  mib: number;
  endpoint?: string;
  seaweedfs?: string;
}

/** For each kind of work, requests or bytes a second by server. */
type Rates = Record<'smallGet' | 'smallPut' | 'largeGet' | 'largePut', Record<string, number>>;

export const benchmark: Benchmark<Options> = {
  example: 'fogtree bench s3 --seaweedfs ./weed',
  configure(command) {
    command
      .option('--seconds <count>', 'the length of each round of small requests', wholeNumber(1, 10), 3)
      .addOption(roundsOption(3))
      .option('--mib <size>', "the large object's size in MiB", wholeNumber(1, 5120), 1024)
      .option('--seaweedfs <program>', 'also measure SeaweedFS, started from this `weed`')
      .option('--endpoint <url>', 'also measure this S3 endpoint, with the key in the AWS_* variables');
  },

  async run(options, { signal }) {
    const other = options.endpoint === undefined ? undefined : endpointOptions(options.endpoint);
    requireTwoCores();
    await requirePrograms({ nginx: 'nginx-light', wrk: 'wrk', curl: 'curl', taskset: 'util-linux' });
    return report(await withStage(signal, (stage) => measure(stage, options, other)), options);
  },
};

function endpointOptions(endpoint: string): ClientOptions {
  const { AWS_ACCESS_KEY_ID: accessKeyId, AWS_SECRET_ACCESS_KEY: secretAccessKey } = process.env;
  if (!/^https?:\/\//.test(endpoint) || !URL.canParse(endpoint))
    throw new UserError(`--endpoint takes a URL such as http://127.0.0.1:9000, not ${quoted(endpoint)}`);
  if (!accessKeyId || !secretAccessKey)
    throw new UserError('--endpoint needs AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY');
  return { endpoint, accessKeyId, secretAccessKey };
}

async function measure(stage: Stage, options: Options, other: ClientOptions | undefined): Promise<Rates> {
  const work = await layOutFiles(stage, options);
  const started: Record<string, { child: Child; s3: ClientOptions }> = {
    fogtree: await startLoneSite(stage),
  };
  if (options.seaweedfs) started.seaweedfs = await startSeaweedFs(stage, resolve(options.seaweedfs));
  const stores = new Map(Object.entries(started).map(([name, { s3 }]) => [name, new Store(stage, work, s3)]));
  const guest = other && new Store(stage, work, other);
  if (guest) stores.set('endpoint', guest);
  try {
    for (const [name, store] of stores)
      await store.prepare().catch((error) => Promise.reject(new UserError(`${name}: ${messageOf(error)}`)));
    const children = Object.values(started).map(({ child }) => child);
    return await compare(stage, { work, stores, children, rounds: options.rounds });
  } finally {
    await guest
      ?.clear()
      .catch((error) => console.error(`warning: a bucket may be left: ${messageOf(error)}`));
    for (const store of stores.values()) store.close();
  }
}

/** The same objects as files, for nginx to serve and curl to send. */
async function layOutFiles({ dir }: Stage, { seconds, mib }: Options): Promise<Work> {
  const [small, file] = [randomBytes(SMALL_BYTES), join(dir, 'large')];
  await mkdir(join(dir, 'small'));
  for (let index = 0; index < SMALL_OBJECTS; index++)
    await writeFile(join(dir, 'small', String(index)), small);
  await writeFile(file, new Payload(mib).body(0, mib, () => {}).chunks, { flush: true });
  return { seconds, small, large: { file, sizeBytes: mib * MIB } };
}

async function compare(
  stage: Stage,
  {
    work,
    stores,
    children,
    rounds,
  }: { work: Work; stores: Map<string, Store>; children: Child[]; rounds: number },
): Promise<Rates> {
  const [nginx, plain] = [await startNginx(stage), await startPlainServer(stage)];
  const { seconds, small: body, large } = work;
  const headers = { host: 'bench' };
  const race = (
    label: string,
    task: (store: Store) => Promise<number>,
    baseline: Record<string, () => Promise<number>>,
  ): Promise<Record<string, number>> => {
    console.error(label);
    const rivals = [...stores].map(([name, store]) => [name, () => task(store)]);
    return inRounds(rounds, { ...Object.fromEntries(rivals), ...baseline });
  };
  const pinAll = (cores: string): Promise<unknown> =>
    Promise.all([...children, nginx.child].map((child) => stage.pin(child, cores)));

  const files = Array.from({ length: SMALL_OBJECTS }, (_, index) => ({ path: `/small/${index}`, headers }));
  await pinAll(CORES.server);
  const smallGet = await race('small reads', (store) => store.getSmall(), {
    nginx: () =>
      requestRate(stage, { url: nginx.url, method: 'GET', calls: files, seconds, cores: CORES.load }),
  });
  await pinAll(CORES.all);
  const puts = [{ path: '/', headers: { ...headers, 'content-length': String(body.length) } }];
  const smallPut = await race('small writes', (store) => store.putSmall(), {
    plain: () => requestRate(stage, { url: plain.url, method: 'PUT', calls: puts, body, seconds }),
  });
  const largePut = await race('large writes', (store) => store.putLarge(), { md5: async () => md5Rate() });
  const largeGet = await race('large reads', (store) => store.getLarge(), {
    nginx: () => transferRate(stage, { url: nginx.url, call: { path: '/large', headers }, ...large }),
  });
  return { smallGet, smallPut, largeGet, largePut };
}

function md5Rate(): number {
  const [block, md5, startMs] = [randomBytes(MIB), createHash('md5'), performance.now()];
  for (let count = 0; count < MD5_MIB; count++) md5.update(block);
  return (1000 * MD5_MIB * MIB) / (performance.now() - startMs);
}

function report(rates: Rates, { mib, seaweedfs }: Options): Report {
  const perSecond = (rate: number): string => `${whole(rate)} /s`;
  const inMib = (rate: number): string => `${whole(rate / MIB)} MiB/s`;
  const rows: [string, Record<string, number>, (rate: number) => string][] = [
    ['4 KiB GET, one core', rates.smallGet, perSecond],
    [`4 KiB PUT, ${CLIENTS} clients`, rates.smallPut, perSecond],
    [`${mib} MiB GET`, rates.largeGet, inMib],
    [`${mib} MiB PUT`, rates.largePut, inMib],
  ];
  const servers = [...new Set(rows.flatMap(([, row]) => Object.keys(row)))];
  const over = (row: Record<string, number>, peer: string): number => (row.fogtree ?? 0) / (row[peer] ?? 0);
  const cellsOf = ([label, row, show]: (typeof rows)[number]): string[] => [
    label,
    ...servers.map((server) => (row[server] === undefined ? '-' : show(row[server]))),
  ];
  return {
    data: { largeBytes: mib * MIB, rates },
    text: formatTable(['', ...servers.map((server) => server.toUpperCase())], rows.map(cellsOf)),
    targets: [
      atLeast(0.4, 'small reads reach % nginx', over(rates.smallGet, 'nginx')),
      atLeast(1.5, 'small writes reach % a plain server', over(rates.smallPut, 'plain')),
      atLeast(0.5, 'a large read reaches % nginx', over(rates.largeGet, 'nginx')),
      atLeast(0.5, 'a large write reaches % the rate of MD5', over(rates.largePut, 'md5')),
      ...(seaweedfs
        ? [
            atLeast(1, 'small reads reach % SeaweedFS', over(rates.smallGet, 'seaweedfs')),
            atLeast(
              1,
              'small writes reach % SeaweedFS, which does not sync',
              over(rates.smallPut, 'seaweedfs'),
            ),
          ]
        : []),
    ],
  };
}
