// Kills and partitions live sites while clients write, then audits every site against the promises.
import { Option } from 'commander';
import type { LocalFog } from '../emulator/fog.ts';
import { DEFAULT_TOPOLOGY } from '../emulator/package.ts';
import { withScratchFog } from '../emulator/scratch.ts';
import { LOOKUP_MODES, type LookupMode } from '../resources/plan.ts';
import { ofKind } from '../resources/resource.ts';
import { wholeNumber } from '../runtime/arguments.ts';
import { UserError } from '../runtime/errors.ts';
import { seededRandom } from '../runtime/random.ts';
import { startProgress } from '../runtime/report/progress.ts';
import type { Benchmark, Report } from './benchmark.ts';
import { awaitRecovery, checkDisks, readEverything } from './faults/audit.ts';
import { Clients } from './faults/clients.ts';
import { describe } from './faults/history.ts';
import { judge } from './faults/judge.ts';
import { report } from './faults/report.ts';
import { type Counts, drawSchedule, GRACE_MS, type Round } from './faults/schedule.ts';
import { strike } from './faults/strike.ts';
import { bucketsFor, Workload } from './faults/workload.ts';
import { awaitBuckets, withGrace } from './stage/fog.ts';
import { loadTopology, type TopologyOptions, withTopologyArgument } from './stage/topology.ts';

interface Options extends Counts, TopologyOptions {
  rate: number;
  seed: number;
  mode?: LookupMode;
  trace?: boolean;
}

export const benchmark: Benchmark<Options> = {
  example: 'fogtree bench faults --kills 20 --partitions 4 --seed 7 --check',
  configure(command) {
    withTopologyArgument(command)
      .option('--kills <count>', 'times that a site gets SIGKILL', wholeNumber(0, 10_000), 100)
      .option('--partitions <count>', 'times that the network is parted', wholeNumber(0, 2000), 20)
      .option(
        '--wipes <count>',
        'of the last kills, how many also empty the disk, which the audit must notice',
        wholeNumber(0, 100),
        0,
      )
      .option('--rate <count>', 'calls a second at each site', wholeNumber(1, 200), 10)
      .addOption(
        new Option('--mode <mode>', "the lookup mode (default: the topology's)").choices(LOOKUP_MODES),
      )
      .option('--seed <number>', 'chooses the faults', wholeNumber(0, 2 ** 32), 1)
      .option('--trace', 'print every fault, change of plan and call on stderr');
  },

  async run(options, { args: [file = DEFAULT_TOPOLOGY], signal }) {
    if (options.kills + options.partitions === 0) throw new UserError('give at least one kill or partition');
    if (options.wipes > options.kills) throw new UserError('--wipes cannot be more than --kills');
    const { resources } = await loadTopology(file, options);
    const sites = ofKind(resources, 'FogSite').map(({ metadata }) => metadata.name);
    if (sites.length < 2) throw new UserError(`${file} has one site, and a partition needs two`);

    const random = seededRandom(options.seed);
    const buckets = bucketsFor(sites, random);
    const rounds = drawSchedule(random, sites, options);
    console.error(`starting ${sites.length} sites`);
    const wanted = {
      resources: [...withGrace(resources, GRACE_MS), ...buckets],
      lookup: options.mode,
      signal,
    };
    return withScratchFog(wanted, async (fog) => {
      const names = buckets.map(({ metadata }) => metadata.name);
      await awaitBuckets(fog, names);
      return play(fog, names, rounds, options, signal);
    });
  },
};

async function play(
  fog: LocalFog,
  buckets: string[],
  rounds: Round[],
  { kills, partitions, wipes, seed, rate, trace }: Options,
  signal: AbortSignal,
): Promise<Report> {
  const sites = fog.plan.sites.map(({ name }) => name);
  const random = seededRandom(seed + 1);
  const clients = new Clients(fog, random, (call) => trace && console.error(describe(call)));
  const workload = new Workload(clients, { sites, buckets, random, callsPerSecond: rate });
  const roots = [fog.plan.root];
  const note = (event: string): void => {
    const { epoch, root } = fog.plan;
    if (root !== roots.at(-1)) roots.push(root);
    if (trace)
      console.error(`${(clients.nowMs / 1000).toFixed(3)} s, epoch ${epoch}, root ${root}: ${event}`);
  };

  await workload.prepare();
  const progress = startProgress('faults', kills + partitions);
  const done = new AbortController();
  const calling = workload.run(done.signal);
  try {
    const burst = workload.burst.bind(workload);
    await strike(fog, rounds, { random, signal, burst, note, onMended: () => progress.advance() }).finally(
      () => {
        progress.end();
        done.abort();
      },
    );
    await calling;
    const faultSeconds = clients.nowMs / 1000;
    const unrecovered = await awaitRecovery(fog);
    const recoverySeconds = clients.nowMs / 1000 - faultSeconds;
    note('audit');
    const auditedKeys = await readEverything(fog, clients, signal);
    const failedChecks = await checkDisks(fog, signal);
    const findings = judge(clients.history, fog.plan.buckets);
    const setting = { seed, sites: sites.length, kills, partitions, wipes, failovers: roots.length - 1 };
    const outcome = { faultSeconds, recoverySeconds, auditedKeys, findings, unrecovered, failedChecks };
    return report({ ...setting, ...outcome }, clients.history, clients.bodies);
  } finally {
    clients.disconnect();
  }
}
