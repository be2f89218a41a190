// `fogtree simulate`: seeded trials of the protocol under faults, checked against the promises.
import { availableParallelism } from 'node:os';
import { type Command, Option } from 'commander';
import { wholeNumber } from '../runtime/arguments.ts';
import { startProgress } from '../runtime/report/progress.ts';
import type { TrialPlacement } from '../sim/random-placement.ts';
import type { Sabotage } from '../sim/sabotage.ts';
import type { TrialResult } from '../sim/trial.ts';

const SABOTAGES: Sabotage[] = ['invalidation', 'outbox', 'tombstones'];
const PLACEMENTS: TrialPlacement[] = [
  'local',
  'copies',
  'erasure',
  'qnight',
  'zdast',
  'ght',
  'distance',
  'adaptive',
  'changing',
];
const SHOWN = 5;

interface Options {
  seed: number;
  seeds: number;
  threads: number;
  replay?: number;
  placement?: TrialPlacement;
  break?: Sabotage;
  json?: boolean;
}

export function registerSimulate(program: Command): void {
  program
    .command('simulate')
    .description('run the protocol on a virtual clock, network and storage, and check the promises')
    .option('--seeds <count>', 'how many trials to run', wholeNumber(1, 10_000_000), 100)
    .option('--seed <number>', 'the first seed', wholeNumber(0, 2 ** 48), 1)
    .option('--threads <count>', 'how many trials run at once', wholeNumber(1, 256), availableParallelism())
    .option(
      '--replay <seed>',
      'run one trial, and print every fault, call and log line',
      wholeNumber(0, 2 ** 48),
    )
    .addOption(new Option('--placement <policy>', 'give every bucket this placement').choices(PLACEMENTS))
    .addOption(
      new Option('--break <part>', 'break this on purpose, to see the checker catch it').choices(SABOTAGES),
    )
    .option('--json', 'print JSON')
    .addHelpText('after', '\nExample:\n  fogtree simulate --seeds 1000')
    .action(async (options: Options) => report(await run(options), options));
}

async function run({
  seed,
  seeds,
  threads,
  replay,
  placement,
  break: sabotage,
}: Options): Promise<TrialResult[]> {
  if (replay !== undefined) {
    const { runTrial } = await import('../sim/trial.ts');
    return [await runTrial(replay, { placement, sabotage, trace: (line) => console.error(line) })];
  }
  const { runTrials } = await import('../sim/trials.ts');
  const results: TrialResult[] = [];
  const progress = startProgress('seeds', seeds);
  await runTrials({ firstSeed: seed, seeds, threads, placement, sabotage }, (result) => {
    results.push(result);
    // A long run should not keep a failure to itself until its end.
    const [first] = result.violations;
    if (first) progress.note(`seed ${result.seed}: ${first.rule}: ${first.detail.split('\n')[0]}`);
    progress.advance();
  }).finally(() => progress.end());
  return results.sort((a, b) => a.seed - b.seed);
}

function report(results: TrialResult[], options: Options): void {
  const sum = (field: 'calls' | 'answered' | 'faults'): number =>
    results.reduce((total, result) => total + result[field], 0);
  const failures = results
    .filter(({ violations }) => violations.length > 0)
    .map(({ seed, violations }) => ({ seed, violations }));
  const totals = {
    seeds: results.length,
    faults: sum('faults'),
    calls: sum('calls'),
    answered: sum('answered'),
  };
  if (failures.length > 0) process.exitCode = 1;
  if (options.json) {
    console.log(JSON.stringify({ ...totals, failures }, null, 2));
    return;
  }
  for (const { seed, violations } of failures.slice(0, SHOWN))
    console.log(`seed ${seed}: ${violations[0]?.rule}: ${violations[0]?.detail}\n`);
  console.log(
    `${totals.seeds} seeds, ${totals.faults} faults, ${totals.calls} calls of which ${totals.answered} were answered`,
  );
  const placing = options.placement ? ` --placement ${options.placement}` : '';
  const breaking = options.break ? ` --break ${options.break}` : '';
  console.log(
    failures[0]
      ? `${failures.length} seeds found a violation. To see one: fogtree simulate --replay ${failures[0].seed}${placing}${breaking}`
      : 'No violation.',
  );
}
