// Durable ingest beside Mosquitto's rate, and the time of a one-hour query as history grows tenfold.
import type { LocalFog } from '../emulator/fog.ts';
import { siteIn } from '../emulator/fog-file.ts';
import { withScratchFog } from '../emulator/scratch.ts';
import { makeResource } from '../resources/resource.ts';
import { wholeNumber } from '../runtime/arguments.ts';
import { UserError } from '../runtime/errors.ts';
import { median } from '../runtime/report/statistics.ts';
import { formatTable } from '../runtime/report/table.ts';
import { type GatewayClient, gatewayClient } from '../sensors/gateway/client.ts';
import { WINDOW_US } from '../sensors/storage/keys.ts';
import { formatTime } from '../sensors/time.ts';
import { atLeast, atMost, type Benchmark, type Report } from './benchmark.ts';
import { whole } from './figures.ts';
import { type Mosquitto, startMosquitto } from './sensors/mosquitto.ts';
import { type Load, publishUntil } from './sensors/publishers.ts';
import { withStage } from './stage/stage.ts';

const TARGETS = { ingest: 0.3, query: 2 };
const HISTORY = { type: 'history', sensors: 10, everyUs: 30e6, middleUs: 1000 * Date.UTC(2025, 5, 1) };
const QUERIES = { warmUp: 20, timed: 40 };
const WARM_UP_SECONDS = 1;

const RESOURCES = [
  makeResource('FogNetwork', 'bench', {
    links: [
      { from: 'west', to: 'hub', rttMs: 4 },
      { from: 'hub', to: 'east', rttMs: 6 },
    ],
  }),
  ...['west', 'hub', 'east'].map((name) => makeResource('FogSite', name, { gateway: name === 'west' })),
];

interface Options {
  seconds: number;
  rounds: number;
  clients: number;
  window: number;
  hours: number;
}

interface Rig {
  fog: LocalFog;
  /** The gateway at west, and the site API at east. */
  writer: GatewayClient;
  reader: GatewayClient;
  signal: AbortSignal;
}

export const benchmark: Benchmark<Options> = {
  example: 'fogtree bench sensors --seconds 10',
  configure(command) {
    command
      .option('--seconds <seconds>', 'how long each broker is loaded in a round', wholeNumber(1, 600), 4)
      .option('--rounds <count>', 'how many rounds', wholeNumber(1, 20), 3)
      .option('--clients <count>', 'how many publishers', wholeNumber(1, 500), 50)
      .option('--window <count>', 'how many messages each may have unacknowledged', wholeNumber(1, 1000), 20)
      .option('--hours <count>', 'the history of the first queries', wholeNumber(2, 1000), 24);
  },

  run: (options, { signal }) =>
    withStage(signal, async (stage) => {
      const mosquitto = await startMosquitto(stage);
      return withScratchFog({ resources: RESOURCES, signal }, async (fog) => {
        const clientAt = (url: string): GatewayClient =>
          gatewayClient({ url, token: fog.info.token, signal });
        const writer = clientAt(siteIn(fog.info, 'west').gateway as string);
        const rig = { fog, writer, reader: clientAt(siteIn(fog.info, 'east').api), signal };
        const queries = await measureQueries(rig, options.hours);
        return report(await measureIngest(rig, mosquitto, options), queries, mosquitto.version);
      });
    }),
};

/** Messages a second, as the median of the rounds. */
async function measureIngest({ fog, writer, reader, signal }: Rig, mosquitto: Mosquitto, options: Options) {
  const { accessKeyId: username, secretAccessKey: password } = fog.info;
  async function timed(load: Pick<Load, 'url' | 'type'>, seconds: number, finish?: () => Promise<unknown>) {
    const startMs = performance.now();
    const ending = AbortSignal.timeout(1000 * seconds);
    const counts = await publishUntil({ ...options, ...load, username, password, signal: ending });
    signal.throwIfAborted();
    await finish?.();
    const count = counts.reduce((sum, one) => sum + one, 0);
    if (count === 0) throw new UserError(`${load.url} acknowledged nothing`);
    return { count, perSecond: (1000 * count) / (performance.now() - startMs) };
  }

  const rounds: { mosquitto: number; gateway: number; acknowledged: number; stored: number }[] = [];
  for (let round = 0; round <= options.rounds; round++) {
    console.error(round === 0 ? 'ingest: warming up' : `ingest: round ${round} of ${options.rounds}`);
    const [type, seconds] = [`round${round}`, round === 0 ? WARM_UP_SECONDS : options.seconds];
    const theirs = await timed({ url: mosquitto.url, type }, seconds);
    // Its clock runs until other sites hold the segments, so a growing backlog earns it nothing.
    const ours = await timed({ url: siteIn(fog.info, 'west').mqtt as string, type }, seconds, writer.flush);
    let stored = 0;
    await reader.ask('summary', new URLSearchParams({ type }), ({ count }) => {
      stored += Number(count);
    });
    if (round > 0)
      rounds.push({ mosquitto: theirs.perSecond, gateway: ours.perSecond, acknowledged: ours.count, stored });
  }
  const total = (name: 'acknowledged' | 'stored'): number =>
    rounds.reduce((sum, round) => sum + round[name], 0);
  return {
    mosquittoPerSecond: median(rounds.map(({ mosquitto }) => mosquitto)),
    gatewayPerSecond: median(rounds.map(({ gateway }) => gateway)),
    acknowledged: total('acknowledged'),
    stored: total('stored'),
  };
}

/** The same hour is asked for, in the middle of a history that then grows on both sides of it. */
async function measureQueries({ writer, reader }: Rig, hours: number) {
  const { type, sensors, everyUs, middleUs } = HISTORY;
  const perHour = (sensors * WINDOW_US) / everyUs;
  const range = new URLSearchParams({
    type,
    from: formatTime(middleUs),
    to: formatTime(middleUs + WINDOW_US),
  });
  const results: { hours: number; readings: number; medianMs: number }[] = [];
  for (const total of [hours, 10 * hours]) {
    console.error(`query: ${total} hours of history`);
    for (let nth = results[0]?.hours ?? 0; nth < total; nth++) {
      const startUs = middleUs + WINDOW_US * (nth % 2 === 0 ? nth / 2 : -(nth + 1) / 2);
      await writer.publish(
        Array.from({ length: perHour }, (_, index) => ({
          type,
          sensor: `sensor-${index % sensors}`,
          timeUs: startUs + everyUs * Math.floor(index / sensors),
          value: Math.round(2000 + 300 * Math.sin(nth + index)) / 100,
        })),
      );
    }
    await writer.flush();
    const timesMs: number[] = [];
    for (let query = 0; query < QUERIES.warmUp + QUERIES.timed; query++) {
      const startMs = performance.now();
      let rows = 0;
      await reader.ask('readings', range, () => void rows++);
      if (rows !== perHour) throw new UserError(`a query gave ${rows} of ${perHour} readings`);
      timesMs.push(performance.now() - startMs);
    }
    results.push({
      hours: total,
      readings: total * perHour,
      medianMs: median(timesMs.slice(QUERIES.warmUp)),
    });
  }
  return results;
}

function report(
  ingest: Awaited<ReturnType<typeof measureIngest>>,
  queries: Awaited<ReturnType<typeof measureQueries>>,
  version: string,
): Report {
  const { mosquittoPerSecond, gatewayPerSecond, acknowledged, stored } = ingest;
  const share = gatewayPerSecond / mosquittoPerSecond;
  const growth = (queries[1]?.medianMs ?? Number.NaN) / (queries[0]?.medianMs ?? Number.NaN);
  const rates = [
    [`Mosquitto ${version}, in memory, no subscriber`, whole(mosquittoPerSecond)],
    ['gateway, on disk and stored at three sites', whole(gatewayPerSecond)],
  ];
  const times = queries.map(({ hours, readings, medianMs }) => [
    `${hours} h`,
    whole(readings),
    `${medianMs.toFixed(1)} ms`,
  ]);
  return {
    data: { mosquitto: version, ingest: { ...ingest, share }, queries, growth },
    text: `${formatTable(['QOS 1 INTO', 'MESSAGES/S'], rates)}\n\n${formatTable(['HISTORY', 'READINGS', 'ONE HOUR TAKES'], times)}`,
    targets: [
      atLeast(TARGETS.ingest, "durable ingest is % Mosquitto's rate", share),
      {
        goal: 'every acknowledged reading is read back',
        measured: `${whole(stored)} of ${whole(acknowledged)}`,
        met: stored === acknowledged,
      },
      atMost(TARGETS.query, 'ten times the history makes a one-hour query % as long', growth),
    ],
  };
}
