// Reads a CSV matrix of measured round trips, in ms, and points out the values that cannot be right.
import { UserError } from '../../runtime/errors.ts';
import { checkSize, type Draft, type DraftLink, MAX_RTT_MS, type Warn } from '../draft.ts';
import { at } from '../graph.ts';
import { counted, quoted, someOf } from '../wording.ts';
import { type Grid, readGrid } from './grid.ts';

const NOT_MEASURED = /^(|[-–—?x]|#?n\/?a|nan|null|none|inf(inity)?)$/i;
const SPELLINGS = {
  '.': /^\+?(\d*|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?(e[-+]?\d+)?$/i,
  ',': /^\+?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?(e[-+]?\d+)?$/i,
};
type DecimalMark = keyof typeof SPELLINGS;

/** Real paths break the triangle inequality, so only a gap beyond this factor and slack is evidence. */
const IMPOSSIBLE_FACTOR = 10;
const IMPOSSIBLE_SLACK_MS = 20;

/** NaN where a pair was not measured. */
type Matrix = Float64Array[];

export function readMatrix(text: string, warn: Warn): Draft {
  const grid = readGrid(text, warn);
  const { labels } = grid;
  checkSize(labels.length, 0);
  const measured = readValues(grid);
  const rtts = measured.map((row, from) => row.map((ms, to) => meanOfBoth(ms, at(at(measured, to), from))));
  const pairs = labels.flatMap((_, from) =>
    [...labels.keys()].slice(from + 1).map((to) => [from, to] as const),
  );
  const linked = pairs.filter(([from, to]) => at(at(rtts, from), to) > 0);
  checkSize(labels.length, linked.length);

  const nameOf = ([from, to]: readonly [number, number]): string =>
    `${quoted(at(labels, from))} to ${quoted(at(labels, to))}`;
  const zeros = pairs.filter(([from, to]) => measured[from]?.[to] === 0 || measured[to]?.[from] === 0);
  if (zeros.length > 0) {
    warn(
      `0 ms is impossible, so it counts as not measured for ${counted(zeros.length, 'pair')}: ${someOf(zeros.map(nameOf))}`,
    );
  }
  const impossible = linked.filter(([from, to]) => isImpossible(rtts, from, to));
  if (impossible.length > 0) {
    const examples = impossible.map((pair) => `${nameOf(pair)} ${rtts[pair[0]]?.[pair[1]]} ms`);
    warn(
      `kept ${counted(impossible.length, 'round trip')} that the other measurements show to be impossible: ${someOf(examples)}`,
    );
  }
  if (pairs.length - linked.length > zeros.length) {
    warn(
      `no measurement for ${counted(pairs.length - linked.length, 'pair')}; each takes the fastest path over the others`,
    );
  }
  return {
    sites: labels.map((label, index) => ({ id: String(index), label })),
    links: linked.map(
      ([from, to]): DraftLink => ({ from: String(from), to: String(to), rttMs: at(at(rtts, from), to) }),
    ),
    routing: 'direct',
  };
}

/** A round trip is the same from either end, so two measurements of it are averaged. */
function meanOfBoth(thereMs: number, backMs: number): number {
  if (thereMs > 0 && backMs > 0) return Math.round((thereMs + backMs) * 5e8) / 1e9;
  return thereMs || backMs || Number.NaN;
}

/** Two sites that are really this close would be about as far as each other from most other sites. */
function isImpossible(rtts: Matrix, from: number, to: number): boolean {
  const [a, b] = [at(rtts, from), at(rtts, to)];
  const allowedMs = at(a, to) * IMPOSSIBLE_FACTOR + IMPOSSIBLE_SLACK_MS;
  let votes = 0;
  for (let third = 0; third < a.length; third++) {
    const gapMs = Math.abs((a[third] as number) - (b[third] as number));
    if (third !== from && third !== to && !Number.isNaN(gapMs)) votes += gapMs > allowedMs ? 1 : -1;
  }
  return votes > 0;
}

function readValues(grid: Grid): Matrix {
  const mark = decimalMark(grid);
  return grid.rows.map(({ line, cells }, from) =>
    Float64Array.from(grid.labels, (label, to) => {
      const cell = cells[to] ?? '';
      if (from === to || NOT_MEASURED.test(cell)) return Number.NaN;
      const ms = toNumber(cell, mark);
      if (ms <= MAX_RTT_MS) return ms;
      throw new UserError(
        `line ${line}, column ${quoted(label)}: ${quoted(cell)} is not a round trip; expected 0 to ${MAX_RTT_MS} ms, such as 12${mark}5`,
      );
    }),
  );
}

/** `1,234` could be either. The file's other numbers decide, and failing those its delimiter. */
function decimalMark({ rows, delimiter }: Grid): DecimalMark {
  let doubtful: { line: number; cell: string } | undefined;
  for (const { line, cells } of rows) {
    for (const cell of cells) {
      const [asPoint, asComma] = [toNumber(cell, '.'), toNumber(cell, ',')];
      if (Number.isNaN(asPoint) !== Number.isNaN(asComma)) return Number.isNaN(asPoint) ? ',' : '.';
      if (!Number.isNaN(asPoint) && cell.includes(',')) doubtful ??= { line, cell };
    }
  }
  if (!doubtful) return '.';
  if (delimiter === ';') return ',';
  throw new UserError(
    `line ${doubtful.line}: the comma in ${quoted(doubtful.cell)} could mark decimals or thousands; write decimals with a point, and thousands with no mark`,
  );
}

function toNumber(cell: string, mark: DecimalMark): number {
  const digits = cell.replace(/\s?ms$/i, '').replace(/(?<=\d)[\s'’](?=\d{3}(?!\d))/g, '');
  if (digits === '' || !SPELLINGS[mark].test(digits)) return Number.NaN;
  return Number(mark === '.' ? digits.replaceAll(',', '') : digits.replaceAll('.', '').replace(',', '.'));
}
