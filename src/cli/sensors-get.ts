// `fogtree sensors get` and `types`: readings, their latest values and their summaries, from any site.
import { once } from 'node:events';
import { type Command, Option } from 'commander';
import { formatTable } from '../runtime/report/table.ts';
import { csvLine, describeGaps, READING_COLUMNS, type Row, summaryColumns } from '../sensors/answers.ts';
import type { Question } from '../sensors/gateway/client.ts';
import { withClient } from './gateway-target.ts';
import { exitWhenOutputFails, reportIncomplete } from './output.ts';
import { oneSite, type TargetOptions, withTargetOptions } from './site-targets.ts';

/** A table is lined up a page at a time, so that any number of rows can stream. */
const PAGE_ROWS = 5000;
const FILTERS = ['sensor', 'site', 'stream', 'from', 'to', 'every', 'by'] as const;

type GetOptions = TargetOptions &
  Partial<
    Record<(typeof FILTERS)[number], string> & Record<'latest' | 'summary' | 'csv' | 'complete', boolean>
  >;

export function registerGet(sensors: Command): void {
  const get = sensors
    .command('get')
    .description('print the readings of a type, whichever site took them')
    .argument('<type>', 'such as temperature')
    .option('--sensor <name>', 'only this sensor')
    .option('--site <site>', 'only what this site took')
    .option('--from <time>', 'from this time, in ISO 8601, or this long ago, such as 1h')
    .option('--to <time>', 'and before this one')
    .addOption(new Option('--latest', "each sensor's last reading").conflicts(['summary', 'every', 'by']))
    .option('--summary', 'count, minimum, maximum and mean')
    .option('--every <interval>', 'the same for each interval, such as 15m')
    .option('--by <what>', 'the same for each sensor, site, or sensor,site');
  withAnswerOptions(
    get,
    'fogtree sensors get temperature --at nice --from 1h',
    'fogtree sensors get temperature --at nice --every 15m --by site --csv',
  ).action(runGet);
  const types = sensors.command('types').description('list the types that have readings');
  withAnswerOptions(types, 'fogtree sensors types').action((options) => ask('types', ['type'], {}, options));
}

function withAnswerOptions(command: Command, ...examples: string[]): Command {
  command
    .option('--stream <name>', 'only this SensorStream')
    .option('--complete', 'exit with status 1 if the answer may lack anything')
    .addOption(new Option('--csv', 'print the result as CSV').conflicts('json'));
  return withTargetOptions(command, 'the site to ask (default: the first that is running)', ...examples);
}

function runGet(type: string, options: GetOptions): Promise<void> {
  const { latest, summary, every, by } = options;
  if (!summary && every === undefined && by === undefined)
    return ask(latest ? 'latest' : 'readings', READING_COLUMNS, { type }, options);
  const groups = by?.split(',') ?? [];
  const columns = summaryColumns({ bySensor: groups.includes('sensor'), bySite: groups.includes('site') });
  return ask('summary', columns, { type }, options);
}

async function ask(
  question: Question,
  columns: string[],
  fixed: Record<string, string>,
  options: GetOptions,
): Promise<void> {
  const parameters = new URLSearchParams(fixed);
  for (const name of FILTERS) if (options[name] !== undefined) parameters.set(name, options[name]);
  exitWhenOutputFails();
  const format = formatOf(options, columns);
  let page: Row[] = [];
  let isFirst = true;
  async function printPage(isLast: boolean): Promise<void> {
    const text = format(page, isFirst, isLast);
    [page, isFirst] = [[], false];
    if (!process.stdout.write(text)) await once(process.stdout, 'drain');
  }
  const verdict = await withClient(await oneSite(options), (client) =>
    client.ask(question, parameters, (row) => (page.push(row) === PAGE_ROWS ? printPage(false) : undefined)),
  );
  await printPage(true);
  if (!verdict.complete) reportIncomplete(options, describeGaps(verdict));
}

function formatOf(
  { json, csv }: GetOptions,
  columns: string[],
): (rows: Row[], isFirst: boolean, isLast: boolean) => string {
  const cellsOf = (row: Row) => columns.map((column) => row[column]);
  if (csv)
    return (rows, isFirst) => [...(isFirst ? [columns] : []), ...rows.map(cellsOf)].map(csvLine).join('');
  if (json) {
    return (rows, isFirst, isLast) => {
      const lines = rows.map(
        (row, index) => `${isFirst && index === 0 ? '' : ','}\n  ${JSON.stringify(row)}`,
      );
      return `${isFirst ? '[' : ''}${lines.join('')}${isLast ? '\n]\n' : ''}`;
    };
  }
  const shown = (row: Row): string[] =>
    cellsOf({ ...row, mean: row.mean && Number(Number(row.mean).toPrecision(8)) }).map((cell) =>
      String(cell ?? '-'),
    );
  const header = columns.map((column) => column.toUpperCase());
  return (rows, isFirst) =>
    rows.length > 0 ? `${formatTable(header, rows.map(shown))}\n` : isFirst ? 'no readings\n' : '';
}
