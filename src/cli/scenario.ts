// `fogtree scenario`: plays timed faults and workloads on a fog of its own, and writes a report.
import { join } from 'node:path';
import { type Command, Option } from 'commander';
import { BACKENDS, type BackendName } from '../emulator/backend.ts';
import { type DockerOptions, withDockerOptions } from '../emulator/docker/options.ts';
import type { Overrides } from '../emulator/scenario/load.ts';
import { wholeNumber } from '../runtime/arguments.ts';
import { formatTable } from '../runtime/report/table.ts';
import { counted } from '../topology/wording.ts';
import { interruptible } from './interruptible.ts';
import { warn } from './output.ts';
import { makeFolder, writeOutput } from './output-file.ts';
import { LOOKUPS } from './up.ts';

/** Requests that are sent later than this no longer come at the rate that was asked for. */
const LATE_MS = 500;

interface ScenarioOptions extends Overrides, DockerOptions {
  backend: BackendName;
  out: string;
  dryRun?: boolean;
  json?: boolean;
}

export function registerScenario(program: Command): void {
  withDockerOptions(program.command('scenario'))
    .description('play timed faults and workloads on a new fog, check expectations, and write a report')
    .argument('<file>', 'a scenario in YAML, or the name of one in emulation/scenarios, such as partition')
    .addOption(new Option('--backend <backend>', 'what runs the sites').choices(BACKENDS).default('process'))
    .addOption(new Option('--lookup <mode>', "overrides the scenario's lookup mode").choices(LOOKUPS))
    .option('--seed <number>', "overrides the scenario's seed", wholeNumber(0, 2 ** 32 - 1))
    .option('--out <dir>', 'where to write NAME.report.json and NAME.report.html', '.')
    .option('--dry-run', 'check the file and say what it would do, without starting a site')
    .option('--json', 'print the result as JSON')
    .addHelpText(
      'after',
      '\nExamples:\n  fogtree scenario partition\n  fogtree scenario emulation/scenarios/deep-tree.yaml --lookup dht --out reports',
    )
    .action((file: string, options: ScenarioOptions) => (options.dryRun ? rehearse : run)(file, options));
}

async function load(file: string, options: ScenarioOptions) {
  const scenario = await (await import('../emulator/scenario/load.ts')).loadScenario(file, options);
  for (const warning of scenario.warnings) warn(warning);
  return scenario;
}

async function rehearse(file: string, options: ScenarioOptions): Promise<void> {
  const { title, seed, durationMs, requests, ...scenario } = await load(file, options);
  const events = scenario.events.map(({ atMs, what }) => ({ atMs, what }));
  if (options.json) return console.log(JSON.stringify({ title, seed, durationMs, events, requests }));
  const rows = [
    ...scenario.workloads.map(({ name, from }) => ({
      atMs: from,
      what: `${name}: ${counted(requests.filter(({ workload }) => workload === name).length, 'request')}`,
    })),
    ...events,
    { atMs: durationMs, what: `end; ${counted(scenario.expectations.length, 'expectation')}` },
  ].sort((a, b) => a.atMs - b.atMs);
  console.log(
    formatTable(
      ['AT', title],
      rows.map(({ atMs, what }) => [`${atMs / 1000} s`, what]),
    ),
  );
}

async function run(file: string, options: ScenarioOptions): Promise<void> {
  const scenario = await load(file, options);
  const { resources } = scenario;
  const report = join(options.out, `${scenario.name}.report`);
  await makeFolder(options.out);
  const [{ withScratchFog }, { play }, { overviewOf, resultOf, toJson }, { networkOf }] = await Promise.all([
    import('../emulator/scratch.ts'),
    import('../emulator/scenario/play.ts'),
    import('../emulator/scenario/result.ts'),
    import('../resources/load.ts'),
  ]);
  const { backend } = options;
  const note = console.error;
  const result = await interruptible((signal) =>
    withScratchFog({ ...options, resources, signal, note }, async (fog) => {
      const { plan, info } = fog;
      note(`watch it at ${info.console}`);
      return resultOf(scenario, await play(scenario, { fog, signal, note }), { plan, backend });
    }),
  );

  if (result.lateMs > LATE_MS)
    warn(`this machine fell ${Math.round(result.lateMs)} ms behind the timeline, so times will be high`);
  const { requests, ...summary } = result;
  const [header, rows] = overviewOf(result);
  const verdicts = result.checks.map(({ that, measured, met }) =>
    `${met ? 'met   ' : 'MISSED'}  ${that}: ${measured}`.replace(/\p{Cc}/gu, ' '),
  );
  const table = formatTable(
    header.map((heading) => heading.toUpperCase()),
    rows,
  );
  console.log(options.json ? toJson(summary, 2) : `${table}\n\n${verdicts.join('\n')}`);
  await writeOutput(`${report}.json`, `${toJson(result)}\n`);
  const { toHtml } = await import('../emulator/scenario/html.ts');
  await writeOutput(`${report}.html`, toHtml(result, networkOf(resources)));
  if (!result.passed) process.exitCode = 1;
}
