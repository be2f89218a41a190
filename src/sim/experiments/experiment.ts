// What an experiment is. Each has a file here that exports `experiment`, and a line in `catalogue.ts`.
import type { Random } from '../../runtime/random.ts';
import { type Estimate, estimate } from '../../runtime/report/estimate.ts';
import type { BarChart, LineChart } from '../../runtime/report/plot.ts';
import type { Progress } from '../../runtime/report/progress.ts';
import type { Parameter } from './parameters.ts';

export interface Experiment<Values = Record<string, unknown>> {
  /** The authors and title of the paper that it reproduces, if there is one. */
  paper?: string;
  /** A command line, for `--help`. */
  example: string;
  /** Each becomes a flag: `rangeM` is `--range-m`. */
  parameters: { [Name in keyof Values]: Parameter<Values[Name]> };
  /** The same values and seed must give the same result. Throw a `UserError` for values that clash. */
  run(values: Values, context: Context): Result | Promise<Result>;
}

export interface Context {
  seed: number;
  /** Drawn from `seed`. */
  random: Random;
  /** Starts a progress bar, and ends the one before. */
  progress(label: string, total: number): Progress;
}

export interface Result {
  comparisons: Comparison[];
  tables: Table[];
  plots: Plot[];
}

export type Value = string | number | Estimate;

/** One of the paper's figures, beside ours. */
export interface Comparison {
  /** What is compared, with its unit. */
  figure: string;
  paper: string | number;
  ours: Value;
  agrees: boolean;
  /** It follows from no random draw and no parameter, so to differ is a bug. */
  exact?: boolean;
}

export interface Table {
  /** Names its CSV file. */
  name: string;
  title: string;
  /** Every row has the same keys, which head the columns. */
  rows: Record<string, Value>[];
  /** Too long for a terminal, so it is only in the JSON and its CSV file. */
  long?: boolean;
}

/** `name` names its SVG file. */
export type Plot = { name: string } & ({ lines: LineChart } | { bars: BarChart });

/** Infers the types of the values from the parameters. */
export function defineExperiment<Values>(experiment: Experiment<Values>): Experiment<Values> {
  return experiment;
}

/** Compares as text, so round our number to the digits that the paper prints. */
export function exactly(figure: string, paper: string | number, ours: string | number): Comparison {
  return { figure, paper, ours, agrees: String(paper) === String(ours), exact: true };
}

/** Agrees if the paper's number is in our confidence interval, widened by `tolerance`. */
export function near(figure: string, paper: number, ours: Estimate, tolerance = 0): Comparison {
  return { figure, paper, ours, agrees: Math.abs(ours.mean - paper) <= (ours.ci95 ?? 0) + tolerance };
}

/** The result of an experiment that has several parts. */
export function combined(parts: readonly Result[]): Result {
  return {
    comparisons: parts.flatMap(({ comparisons }) => comparisons),
    tables: parts.flatMap(({ tables }) => tables),
    plots: parts.flatMap(({ plots }) => plots),
  };
}

/** Runs `trial` a number of times. */
export function repeat<T>(count: number, trial: (index: number) => T): T[] {
  return Array.from({ length: count }, (_, index) => trial(index));
}

/** Estimates each measure from the trials, which all have the same ones. */
export function estimateEach<Name extends string>(
  trials: readonly Record<Name, number>[],
): Record<Name, Estimate> {
  const names = Object.keys(trials[0] ?? {}) as Name[];
  const entries = names.map((name) => [name, estimate(trials.map((trial) => trial[name]))]);
  return Object.fromEntries(entries);
}

/** A statement of the paper's that has no number. */
export function claim(figure: string, holds: boolean): Comparison {
  return { figure, paper: 'yes', ours: holds ? 'yes' : 'no', agrees: holds };
}
