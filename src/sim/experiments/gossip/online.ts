// What a mule that walks the field during the gossip has collected and decoded, round by round.
import { estimate } from '../../../runtime/report/estimate.ts';
import { decodeOnline } from '../../field/gossip/online.ts';
import { estimateEach, type Result, repeat } from '../experiment.ts';
import type { Trial } from './rounds.ts';

const MAX_ROUNDS = 500;
/** The thesis says that each codeword gives a new symbol "almost always". */
const ALMOST_ALWAYS = 0.9;

type Counts = Record<'independent' | 'decoded', number>;

/** Ends once every symbol has come out right. */
export function online({ field, ways, symbols }: Trial): Counts[] {
  const expected = [...symbols.values()].map((bytes) => Buffer.from(bytes));
  const hauls: Counts[] = [];
  for (const { independent, decoded } of decodeOnline(field, ways, symbols)) {
    const right = [...decoded].filter(([index, bytes]) => expected[index]?.equals(bytes)).length;
    hauls.push({ independent, decoded: right });
    if (hauls.length === MAX_ROUNDS || right === symbols.size) break;
  }
  return hauls;
}

/** `trials` are by field, then by round. */
export function reportOnline(trials: Counts[][]): Result {
  const lengths = trials.map(({ length }) => length);
  const rows = repeat(Math.max(...lengths), (round) => ({
    round: round + 1,
    ...estimateEach(trials.flatMap((own) => own[round] ?? own.at(-1) ?? [])),
  }));
  const shares = rows
    .filter(({ independent }) => independent.mean > 0)
    .map((row) => row.decoded.mean / row.independent.mean);
  const least = Number(Math.min(1, ...shares).toFixed(2));
  const series = (['independent', 'decoded'] as const).map((name) => ({
    name,
    points: rows.map((row): [number, number] => [row.round, row[name].mean]),
  }));
  const [x, y] = [{ label: 'Round' }, { label: 'Codewords or symbols' }];
  return {
    comparisons: [
      {
        figure: 'Online: symbols for each codeword, at worst',
        paper: 'almost 1',
        ours: least,
        agrees: least >= ALMOST_ALWAYS,
      },
    ],
    tables: [
      { name: 'online', title: 'What a mule on a random walk has after each round', rows, long: true },
      {
        name: 'online-end',
        title: `Online, with a growing cap on the degree, for at most ${MAX_ROUNDS} rounds`,
        rows: [{ rounds: estimate(lengths), decoded: rows.at(-1)?.decoded ?? 0 }],
      },
    ],
    plots: [{ name: 'online', lines: { title: 'Decoding online', x, y, series } }],
  };
}
