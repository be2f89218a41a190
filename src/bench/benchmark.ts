// What a benchmark is. Each has a file here that exports `benchmark`, and a line in `cli/bench.ts`.
import type { Command } from 'commander';
import { times } from './figures.ts';

export interface Benchmark<Options = never> {
  /** A command line, for `--help`. */
  example: string;
  /** Whether its report has a `plot`. If not, `--svg` is refused before the run, which may be long. */
  hasPlot?: true;
  /** Adds the benchmark's own arguments and options. `--json`, `--svg` and `--check` are there already. */
  configure(command: Command): void;
  /** `signal` aborts on Ctrl-C: stop what was started, then throw. */
  run(options: Options, context: { args: string[]; signal: AbortSignal }): Promise<Report>;
}

export interface Report {
  /** The fields of the `--json` output. */
  data: Record<string, unknown>;
  /** The same for people, usually a table. */
  text: string;
  targets: Target[];
  /** Draws the SVG that `--svg` writes. */
  plot?(): Promise<string>;
}

export interface Target {
  goal: string;
  measured: string;
  met: boolean;
}

/** A target for a ratio. `goal` has `%` where the bound goes. */
export function atLeast(bound: number, goal: string, ratio: number): Target {
  return { goal: goal.replace('%', `at least ${bound}×`), measured: times(ratio), met: ratio >= bound };
}

export function atMost(bound: number, goal: string, ratio: number): Target {
  return { goal: goal.replace('%', `at most ${bound}×`), measured: times(ratio), met: ratio <= bound };
}
