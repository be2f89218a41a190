// Measures rivals in turn, round after round, so that a slow spell of the machine falls on all of them.
import { Option } from 'commander';
import { wholeNumber } from '../../runtime/arguments.ts';
import { median } from '../../runtime/report/statistics.ts';

export function roundsOption(byDefault: number): Option {
  return new Option('--rounds <count>', 'rounds, of which the median is given')
    .argParser(wholeNumber(1, 99))
    .default(byDefault);
}

/** Gives each rival's median. A first round is left out, in which code is compiled and caches fill. */
export async function inRounds<Name extends string>(
  rounds: number,
  rivals: Record<Name, () => Promise<number>>,
): Promise<Record<Name, number>> {
  const samples = Object.entries<() => Promise<number>>(rivals).map(([name, measure]) => ({
    name,
    measure,
    values: [] as number[],
  }));
  for (let round = 0; round <= rounds; round++)
    for (const { measure, values } of samples) values.push(await measure());
  const medians = samples.map(({ name, values }) => [name, median(values.slice(1))]);
  return Object.fromEntries(medians);
}
