// Finds a square table with labelled rows and columns in a CSV file, as a spreadsheet may have saved it.
import { parse } from 'csv-parse/sync';
import { messageOf, UserError } from '../../runtime/errors.ts';
import type { Warn } from '../draft.ts';
import { quoted, someOf } from '../wording.ts';

const DELIMITERS = [',', ';', '\t', '|'];
/** Titles and notes above the header may take this many rows. */
const MAX_TITLE_ROWS = 20;

export interface Row {
  line: number;
  cells: string[];
}

export interface Grid {
  labels: string[];
  /** One for each label, in the same order. The cells are the values alone. */
  rows: Row[];
  delimiter: string;
}

interface Layout {
  delimiter: string;
  header: Row;
  body: Row[];
  /** The column that holds the rows' labels. */
  labelColumn: number;
}

export function readGrid(text: string, warn: Warn): Grid {
  const layout = bestLayout(text);
  const { columns, width } = siteColumns(layout, warn);
  const labels = columns.map(({ label }) => label);
  const keys = labels.map(fold);
  const rows: (Row | undefined)[] = labels.map(() => undefined);
  for (const { line, cells } of layout.body) {
    const label = cells[layout.labelColumn] ?? '';
    const key = fold(label);
    const index = keys.findIndex((other, site) => !rows[site] && other === key);
    const values = columns.map(({ column }) => cells[column] ?? '');
    const isNote = index < 0 && !values.some(hasDigit);
    if (isNote) continue;
    if (index < 0) {
      throw new UserError(
        `line ${line}: ${quoted(label)} ${keys.includes(key) ? 'already has a row' : 'has no column'}`,
      );
    }
    if (cells.length > width) {
      throw new UserError(
        `line ${line}: ${labels.length + cells.length - width} values for ${labels.length} sites; a decimal comma needs quotes or semicolons`,
      );
    }
    rows[index] = { line, cells: values };
  }
  const missing = labels.filter((_, index) => !rows[index]);
  if (missing.length > 0) throw new UserError(`there is no row for ${someOf(missing.map(quoted))}`);
  return { labels, rows: rows as Row[], delimiter: layout.delimiter };
}

/** The columns that stand for sites, and how many cells a row may have. */
function siteColumns(
  { header, body, labelColumn }: Layout,
  warn: Warn,
): { columns: { label: string; column: number }[]; width: number } {
  const rowLabels = new Set(body.map(({ cells }) => fold(cells[labelColumn] ?? '')));
  const hasRow = (label: string): boolean => label !== '' && rowLabels.has(fold(label));
  // R leaves the corner cell out, so that the header is one cell short.
  const names = hasRow(header.cells[labelColumn] ?? '')
    ? header.cells.toSpliced(labelColumn, 0, '')
    : header.cells;
  const columns = names.flatMap((label, column) => {
    if (column === labelColumn) return [];
    if (hasRow(label) || body.some(({ cells }) => hasDigit(cells[column] ?? ''))) {
      if (label === '') throw new UserError(`line ${header.line}: column ${column + 1} has no name`);
      return [{ label, column }];
    }
    if (label !== '') warn(`left out the column ${quoted(label)}, which has no row and no numbers`);
    return [];
  });
  return { columns, width: names.length };
}

/** The header is the row, under whichever delimiter, that names the most rows below it. */
function bestLayout(text: string): Layout {
  let best: Layout | undefined;
  let bestMatches = 0;
  let syntaxError: unknown;
  for (const delimiter of DELIMITERS.filter((candidate) => text.includes(candidate))) {
    let rows: Row[] = [];
    try {
      rows = split(text, delimiter);
    } catch (error) {
      syntaxError ??= error;
    }
    for (const [index, header] of rows.slice(0, MAX_TITLE_ROWS + 1).entries()) {
      const body = rows.slice(index + 1);
      const firstColumn = body.reduce(
        (least, { cells }) => Math.min(least, cells.findIndex(Boolean)),
        Infinity,
      );
      for (const labelColumn of [firstColumn, header.cells.length - 1]) {
        const layout = { delimiter, header, body, labelColumn };
        const matches = countMatches(layout);
        if (matches > bestMatches) [best, bestMatches] = [layout, matches];
      }
    }
  }
  if (best) return best;
  if (syntaxError)
    throw new UserError(`bad CSV: ${messageOf(syntaxError).replace(/\s+/g, ' ').slice(0, 200)}`);
  throw new UserError(
    'expected a matrix of round trips, with the same site names in its first row and column',
  );
}

/** How many rows have their label in the header, or 0 if it cannot be the header. */
function countMatches({ header, body, labelColumn }: Layout): number {
  const names = new Set(header.cells.filter(Boolean).map(fold));
  const labels = body.map(({ cells }) => fold(cells[labelColumn] ?? ''));
  const matches = labels.filter((label) => names.has(label)).length;
  // In a symmetric matrix with no names, the first row of figures matches the first column.
  const corner = header.cells[labelColumn] ?? '';
  const isFigures = /^[\d.,]+$/.test(corner) && !labels.includes(corner);
  return header.cells.length > 1 && !isFigures && 2 * matches >= names.size ? matches : 0;
}

/** The rows that hold anything, without their trailing empty cells. */
function split(text: string, delimiter: string): Row[] {
  const rows: Row[] = [];
  parse(text, {
    delimiter,
    relax_column_count: true,
    relax_quotes: true,
    ltrim: true,
    on_record: (record: string[], { lines }) => {
      const cells = record.map((cell) => cell.replace(/\p{Cf}/gu, '').trim());
      while (cells.at(-1) === '') cells.pop();
      if (cells.length > 0) rows.push({ line: lines, cells });
      return null;
    },
  });
  return rows;
}

function fold(label: string): string {
  return label.normalize('NFKC').toLowerCase().replace(/\s+/g, ' ');
}

function hasDigit(cell: string): boolean {
  return /\d/.test(cell);
}
