// An experiment's result as text, and as CSV and SVG files.
import { formatTable } from '../../runtime/report/table.ts';
import type { Comparison, Result, Table, Value } from './experiment.ts';

export function describeResult({ comparisons, tables }: Result): string {
  const shown = tables
    .filter(({ long, rows }) => !long && rows.length > 0)
    .map(({ title, rows }) => `${title}\n${textOf(rows)}`);
  if (comparisons.length > 0) shown.push(`Against the paper\n${textOf(comparisonRows(comparisons))}`);
  const text = shown.join('\n\n');
  return text.includes('±') ? `${text}\n\n± gives the 95% confidence interval of a mean.` : text;
}

/** By file name, the content. */
export async function filesOf(experiment: string, result: Result): Promise<Map<string, string>> {
  const { barChart, lineChart } = await import('../../runtime/report/plot.ts');
  const tables = [...result.tables, { name: 'paper', rows: comparisonRows(result.comparisons) }];
  const files = new Map<string, string>();
  for (const { name, rows } of tables)
    if (rows.length > 0) files.set(`${experiment}-${name}.csv`, csvOf(rows));
  for (const plot of result.plots)
    files.set(
      `${experiment}-${plot.name}.svg`,
      'lines' in plot ? lineChart(plot.lines) : barChart(plot.bars),
    );
  return files;
}

function comparisonRows(comparisons: Comparison[]): Table['rows'] {
  return comparisons.map(({ figure, paper, ours, agrees, exact }) => ({
    figure,
    paper: String(paper),
    ours,
    verdict: agrees ? (exact ? 'exact' : 'agrees') : 'DIFFERS',
  }));
}

function textOf(rows: Table['rows']): string {
  const header = Object.keys(rows[0] ?? {});
  return formatTable(
    header,
    rows.map((row) => header.map((column) => formatValue(row[column] ?? ''))),
  );
}

/** A mean has the digits that its interval supports. */
export function formatValue(value: Value): string {
  if (typeof value === 'string') return value;
  if (typeof value === 'number') {
    if (!Number.isFinite(value)) return '-';
    return String(Number.isInteger(value) ? value : Number(value.toPrecision(6)));
  }
  const { mean, ci95 } = value;
  if (!ci95) return formatValue(Math.abs(mean) < 1000 ? Number(mean.toPrecision(4)) : Math.round(mean));
  const digits = Math.min(6, Math.max(0, 1 - Math.floor(Math.log10(ci95))));
  return `${mean.toFixed(digits)} ± ${ci95.toFixed(digits)}`;
}

/** A column of estimates becomes two: the mean, and half the width of its interval. */
export function csvOf(rows: Table['rows']): string {
  const columns = Object.keys(rows[0] ?? {}).map((name) => ({
    name,
    estimated: rows.some((row) => typeof row[name] === 'object'),
  }));
  const header = columns.flatMap(({ name, estimated }) => (estimated ? [name, `${name} ci95`] : [name]));
  const lines = rows.map((row) =>
    columns.flatMap(({ name, estimated }) => {
      const value = row[name] ?? '';
      if (typeof value === 'object') return [value.mean, value.ci95 ?? ''];
      return estimated ? [value, ''] : [value];
    }),
  );
  return [header, ...lines].map((cells) => `${cells.map(csvCell).join(',')}\r\n`).join('');
}

function csvCell(cell: string | number): string {
  if (typeof cell === 'number') return Number.isFinite(cell) ? String(cell) : '';
  // A spreadsheet would run text that starts like a formula.
  const text = /^[=+\-@\t\r]/.test(cell) && Number.isNaN(Number(cell)) ? `'${cell}` : cell;
  return /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}
