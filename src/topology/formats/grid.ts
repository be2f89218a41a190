// Finds a square table with labelled rows and columns in a CSV file, as a spreadsheet may have saved it.
import { parse } from 'csv-parse/sync';
import { messageOf, UserError } from '../../runtime/errors.ts';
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
  /** How many rows have their label in the header. */
  matches: number;
}

export function readGrid(text: string): Grid {
  const { delimiter, header, body, labelColumn } = bestLayout(text);
  const labelOf = (row: Row): string => row.cells[labelColumn] ?? '';
  // R leaves the corner cell out, so that the header is one cell short.
  const corner = header.cells[labelColumn] ?? '';
  const lacksCorner = body.some((row) => sameLabel(labelOf(row), corner)) && corner !== '';
  const labels = header.cells.slice(labelColumn + (lacksCorner ? 0 : 1));
  if (labels.includes('')) {
    throw new UserError(`line ${header.line}: column ${labels.indexOf('') + labelColumn + 2} has no name`);
  }

  const rows: (Row | undefined)[] = labels.map(() => undefined);
  for (const row of body) {
    const label = labelOf(row);
    const cells = row.cells.slice(labelColumn + 1);
    const index = labels.findIndex((other, column) => !rows[column] && sameLabel(other, label));
    const isNote = index < 0 && cells.length === 0;
    if (isNote) continue;
    if (index < 0) {
      const isRepeat = labels.some((other) => sameLabel(other, label));
      throw new UserError(
        `line ${row.line}: ${quoted(label)} ${isRepeat ? 'already has a row' : 'has no column'}`,
      );
    }
    if (cells.length > labels.length) {
      throw new UserError(
        `line ${row.line}: ${cells.length} values for ${labels.length} sites; a decimal comma needs quotes or semicolons`,
      );
    }
    rows[index] = { line: row.line, cells };
  }
  const missing = labels.filter((_, index) => !rows[index]);
  if (missing.length > 0) throw new UserError(`there is no row for ${someOf(missing.map(quoted))}`);
  return { labels, rows: rows as Row[], delimiter };
}

/** The header is the row, under whichever delimiter, that names the most rows below it. */
function bestLayout(text: string): Layout {
  let best: Layout | undefined;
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
      const labelColumn = body[0]?.cells.findIndex((cell) => cell !== '') ?? 0;
      const names = new Set(header.cells.map(fold));
      const matches = body.filter(
        ({ cells }) => cells[labelColumn] && names.has(fold(cells[labelColumn])),
      ).length;
      if (header.cells.length > 1 && matches > (best?.matches ?? 0)) {
        best = { delimiter, header, body, labelColumn, matches };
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

function sameLabel(a: string, b: string): boolean {
  return a === b || fold(a) === fold(b);
}
