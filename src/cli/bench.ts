// `fogtree bench NAME`: runs one benchmark, and prints its figures beside their targets.
import { availableParallelism, cpus, loadavg } from 'node:os';
import { type Command, Option } from 'commander';
import type { Benchmark, Report } from '../bench/benchmark.ts';
import { watchStolenTime } from '../bench/stolen-time.ts';
import { UserError } from '../runtime/errors.ts';
import { interruptible } from './interruptible.ts';
import { checkWritable, writeOutput } from './output-file.ts';

// biome-ignore format: one line for each benchmark
const BENCHMARKS: [name: string, summary: string, load: () => Promise<{ benchmark: Benchmark }>][] = [
  ['trees', 'modelled read times and planning time of the tree algorithms', () => import('../bench/trees.ts')],
  ['scale', 'messages and records in the simulator, as sites and objects grow tenfold', () => import('../bench/scale.ts')],
  ['large', "each site's memory while 5 GiB goes in at one and comes out at another", () => import('../bench/large.ts')],
  ['coding', 'the speed of the erasure codes, with the SIMD kernel and without', () => import('../bench/coding.ts')],
  ['lookup', 'remote reads in each lookup mode, beside the limit that the network sets', () => import('../bench/lookup.ts')],
  ['distant', 'a large read over a long link, and writes far from the root', () => import('../bench/distant.ts')],
  ['s3', 'local reads and writes, beside nginx, a plain server and other S3 stores', () => import('../bench/s3.ts')],
  ['dns', "the location server's DNS answers, beside BIND's", () => import('../bench/dns.ts')],
  ['growth', 'an idle site, then a listing, a read and a restart as objects grow tenfold', () => import('../bench/growth.ts')],
  ['soak', 'heap, descriptors and queues under a long mixed load, and then under overload', () => import('../bench/soak.ts')],
  ['faults', 'kills and partitions under writes, then an audit of every site', () => import('../bench/faults.ts')],
  ['silent', 'reads while a holder, a parent or the root accepts connections and never answers', () => import('../bench/silent.ts')],
  ['sensors', 'durable MQTT ingest beside Mosquitto, and a query as history grows tenfold', () => import('../bench/sensors.ts')],
  ['emulation', 'configured against measured round trip and bandwidth, for every pair', () => import('../bench/emulation.ts')],
  ['operator', 'a link change on Kubernetes, and the time and memory that 200 sites take', () => import('../bench/operator.ts')],
];

const MOST_STOLEN_SHARE = 0.02;

interface CommonOptions {
  json?: boolean;
  svg?: string;
  check?: boolean;
}

export function registerBench(program: Command): void {
  const bench = program
    .command('bench')
    .description('measure the product against its targets')
    .helpCommand(false)
    .addHelpText('after', '\nExample:\n  fogtree bench lookup --svg lookup.svg');
  for (const [name, summary, load] of BENCHMARKS) {
    const command = bench.command(name).description(summary);
    // Only the chosen benchmark is loaded, just before its options are parsed.
    bench.hook('preSubcommand', async (_, chosen) => {
      if (chosen === command) define(command, (await load()).benchmark);
    });
  }
}

function define(command: Command, benchmark: Benchmark): void {
  benchmark.configure(command);
  command
    .option('--json', 'print the results as JSON')
    .addOption(new Option('--svg <file>', 'write a plot of the results').hideHelp(!benchmark.hasPlot))
    .option('--check', 'exit with status 1 if a target is missed')
    .addHelpText('after', `\nExample:\n  ${benchmark.example}`)
    .action(() => run(command, benchmark));
}

async function run(command: Command, benchmark: Benchmark): Promise<void> {
  const options = command.opts<CommonOptions>();
  if (options.svg && !benchmark.hasPlot) throw new UserError(`the ${command.name()} benchmark has no plot`);
  if (options.svg) await checkWritable(options.svg);
  const machine = {
    cpu: cpus()[0]?.model,
    cores: availableParallelism(),
    load: loadavg()[0] ?? 0,
    node: process.version,
  };
  if (machine.load > machine.cores / 2) {
    console.error(
      `warning: this machine is busy (load ${machine.load.toFixed(1)} on ${machine.cores} cores), so times will be high`,
    );
  }
  const stolenShare = watchStolenTime();
  const report = await interruptible((signal) =>
    benchmark.run(options as never, { args: command.args, signal }),
  );
  const stolen = stolenShare();
  if (stolen > MOST_STOLEN_SHARE)
    console.error(
      `warning: the host kept ${Math.round(100 * stolen)}% of this machine's time, so times are high`,
    );
  const { data, targets } = report;
  console.log(
    options.json
      ? JSON.stringify(
          { benchmark: command.name(), machine: { ...machine, stolen }, ...data, targets },
          null,
          2,
        )
      : describe(report),
  );
  if (options.svg && report.plot) await writeOutput(options.svg, await report.plot());
  if (options.check && targets.some(({ met }) => !met)) process.exitCode = 1;
}

function describe({ text, targets }: Report): string {
  const verdicts = targets.map(
    ({ goal, measured, met }) => `${met ? 'met   ' : 'MISSED'}  ${goal}: ${measured}`,
  );
  return [text, verdicts.join('\n')].join('\n\n').trimEnd();
}
