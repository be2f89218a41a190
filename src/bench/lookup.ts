// Remote reads on live sites in each lookup mode, beside the least time that the network allows.
import { basename } from 'node:path';
import { Option } from 'commander';
import { unknownSite } from '../emulator/fog-file.ts';
import { DEFAULT_TOPOLOGY } from '../emulator/package.ts';
import { withScratchFog } from '../emulator/scratch.ts';
import { LOOKUP_MODES, type LookupMode } from '../resources/plan.ts';
import type { Resource } from '../resources/resource.ts';
import { wholeNumber } from '../runtime/arguments.ts';
import { UserError } from '../runtime/errors.ts';
import { pick, seededRandom, shuffled } from '../runtime/random.ts';
import { startProgress } from '../runtime/report/progress.ts';
import { mean } from '../runtime/report/statistics.ts';
import { Routes } from '../topology/routes.ts';
import { counted } from '../topology/wording.ts';
import { READERS_PER_OBJECT } from '../topology/workload.ts';
import type { Benchmark } from './benchmark.ts';
import { type Journey, OBJECT_BYTES, play } from './lookup/play.ts';
import { type Run, report } from './lookup/report.ts';
import { measureRoundTrips } from './lookup/round-trips.ts';
import { awaitRest, withClients } from './stage/fog.ts';
import { loadTopology, type TopologyOptions, withTopologyArgument } from './stage/topology.ts';

const PAPER_WRITER = 'strasbourg';
/** Reads start about this far apart: a light load, which still ends in minutes on a network that spans the world. */
const READ_EVERY_MS = 20;
/** This share of the workload is first played untimed, while the sites' code is compiled. */
const WARM_UP_SHARE = 0.2;

interface Options extends TopologyOptions {
  objects: number;
  writer?: string;
  mode?: LookupMode;
  concurrency?: number;
  seed: number;
}

export const benchmark: Benchmark<Options> = {
  example: 'fogtree bench lookup Geant2012.graphml --objects 200 --svg lookup.svg',
  hasPlot: true,
  configure(command) {
    withTopologyArgument(command)
      .option(
        '--objects <count>',
        'objects to write, each read at up to seven other sites',
        wholeNumber(1, 100_000),
        1000,
      )
      .option(
        '--writer <site>',
        `where they are written (default: at random, or ${PAPER_WRITER} with no topology)`,
      )
      .addOption(new Option('--mode <mode>', 'measure only this lookup mode').choices(LOOKUP_MODES))
      .option(
        '--concurrency <count>',
        'reads at once (default: enough for about 50 a second)',
        wholeNumber(1, 1000),
      )
      .option('--seed <number>', 'chooses the writers and the readers', wholeNumber(0, 2 ** 32), 1);
  },

  async run(options, { args: [given], signal }) {
    const file = given ?? DEFAULT_TOPOLOGY;
    const { resources, network } = await loadTopology(file, options);
    if (network.links.length === 0) throw new UserError(`${file} has no links to emulate`);
    const sites = network.sites.map(({ name }) => name).sort();
    const writer = options.writer ?? (given ? undefined : PAPER_WRITER);
    if (writer !== undefined && !sites.includes(writer)) throw unknownSite(writer, sites);
    const journeys = drawJourneys(sites, writer, options);
    const concurrency =
      options.concurrency ?? 1 + Math.floor(meanNearestMs(journeys, new Routes(network)) / READ_EVERY_MS);

    const runs: Run[] = [];
    for (const mode of options.mode ? [options.mode] : LOOKUP_MODES) {
      console.error(`${mode}: starting ${sites.length} sites`);
      runs.push(await measure(resources, mode, journeys, { concurrency, signal }));
    }
    const { objects, seed } = options;
    const readers = Math.min(READERS_PER_OBJECT, sites.length - 1);
    const description =
      `${basename(file)}: ${counted(objects, 'object')} of ${OBJECT_BYTES / 1024} KiB written at ${writer ?? 'random sites'}, ` +
      `each read at ${counted(readers, 'other site')}, ${concurrency} at a time`;
    const workload = { description, sites: sites.length, objects, readers, writer, concurrency, seed };
    return report(runs, { ...workload, isPapers: given === undefined });
  },
};

function drawJourneys(sites: string[], writer: string | undefined, { objects, seed }: Options): Journey[] {
  const random = seededRandom(seed);
  return Array.from({ length: objects }, () => {
    const first = writer ?? pick(random, sites);
    const others = sites.filter((site) => site !== first);
    return [first, ...shuffled(random, others).slice(0, READERS_PER_OBJECT)];
  });
}

function meanNearestMs(journeys: Journey[], routes: Routes): number {
  const nearestMs = (reader: string, holders: string[]): number =>
    Math.min(...holders.map((holder) => routes.rttMs(reader, holder)));
  return mean(
    journeys.flatMap((journey) =>
      journey.slice(1).map((reader, turn) => nearestMs(reader, journey.slice(0, turn + 1))),
    ),
  );
}

/** Each mode has a new fog, so that none profits from another's records. */
function measure(
  resources: Resource[],
  mode: LookupMode,
  journeys: Journey[],
  { concurrency, signal }: { concurrency: number; signal: AbortSignal },
): Promise<Run> {
  return withScratchFog({ resources, lookup: mode, signal }, async (fog) => {
    await awaitRest(fog, signal);
    const warmUp = journeys.slice(0, Math.ceil(WARM_UP_SHARE * journeys.length));
    const reads = [...warmUp, ...journeys].reduce((sum, journey) => sum + journey.length - 1, 0);
    const progress = startProgress(mode, reads);
    try {
      const setting = { concurrency, signal, onRead: () => progress.advance() };
      await withClients(fog, (at) => play(fog, at, 'warm-up', warmUp, { ...setting, rttMs: () => 0 }));
      const rttMs = await measureRoundTrips(fog, signal);
      return {
        mode,
        ...(await withClients(fog, (at) => play(fog, at, 'timed', journeys, { ...setting, rttMs }))),
      };
    } finally {
      progress.end();
    }
  });
}
