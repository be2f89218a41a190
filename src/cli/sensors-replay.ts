// `fogtree sensors replay`: feeds a trace in CSV, or separated by spaces, through a site's gateway.
import { basename, extname } from 'node:path';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { systemClock } from '../runtime/clock.ts';
import { UserError } from '../runtime/errors.ts';
import { startProgress } from '../runtime/report/progress.ts';
import { DATE_ORDERS } from '../sensors/replay/dates.ts';
import { DECIMAL_MARKS } from '../sensors/replay/numbers.ts';
import type { Trace, TraceOptions } from '../sensors/replay/trace.ts';
import { formatTime, parseTime } from '../sensors/time.ts';
import { decodeText } from '../topology/text.ts';
import { counted, quoted, someOf } from '../topology/wording.ts';
import { gatewayOf, withClient, withGatewayOptions } from './gateway-target.ts';
import { exitWhenOutputFails, print, warn } from './output.ts';
import type { TargetOptions } from './site-targets.ts';

/** A string may have 512 Mi characters. */
const MAX_TRACE_BYTES = 500 * 2 ** 20;
const UNIT_US: Record<string, number> = { ms: 1e3, s: 1e6, m: 6e7, h: 3.6e9, d: 8.64e10 };

interface ReplayOptions extends TargetOptions, Omit<Partial<TraceOptions>, 'startUs' | 'everyUs'> {
  start?: string;
  every?: number;
  speed?: number;
  now?: boolean;
  stream?: string;
  dryRun?: boolean;
}

const list = (text: string): string[] => text.split(',').map((name) => name.trim());

function positive(text: string): number {
  const number = Number(text.replace(/x$/, ''));
  if (number > 0 && Number.isFinite(number)) return number;
  throw new InvalidArgumentError('Expected a number above zero.');
}

function intervalUs(text: string): number {
  const [, amount, unit = ''] = /^(\d+(?:\.\d+)?)(ms|s|m|h|d)$/.exec(text) ?? [];
  const lengthUs = Number(amount) * (UNIT_US[unit] ?? Number.NaN);
  if (lengthUs >= 1) return lengthUs;
  throw new InvalidArgumentError('Expected an interval such as 500ms, 5s or 1m.');
}

export function registerReplay(sensors: Command): void {
  const reading = (flags: string, description: string): Option =>
    new Option(flags, description).helpGroup('Where the file does not say:');
  const replay = sensors
    .command('replay')
    .description("feed a trace through a site's gateway")
    .argument(
      '<file>',
      'a table with a column for the time, one for the sensor and one for each type; - is standard input',
    )
    .option('--speed <factor>', "keep the trace's pace, this many times faster (default: at once)", positive)
    .option('--now', "move the trace's times to the present")
    .option('--stream <name>', 'the SensorStream to feed (default: default)')
    .option('--dry-run', 'print the readings as CSV, and send nothing')
    .addOption(reading('--columns <names>', 'a name for each column; - leaves one out').argParser(list))
    .addOption(
      reading('--time <columns>', "the time's column, or the date's and the clock's").argParser(list),
    )
    .addOption(reading('--sensor <column>', "the sensor's column"))
    .addOption(reading('--name <sensor>', "the sensor, if no column names it (default: the file's name)"))
    .addOption(reading('--types <columns>', 'take only these columns as readings').argParser(list))
    .addOption(reading('--date-order <order>', 'how to read 01/02/2025').choices(DATE_ORDERS))
    .addOption(reading('--time-zone <zone>', 'of times with no offset, such as Europe/Paris (default: UTC)'))
    .addOption(reading('--decimal <mark>', 'how to read 1,234').choices(DECIMAL_MARKS))
    .addOption(reading('--start <time>', 'for rows that are only numbered: the time of number 0'))
    .addOption(
      reading('--every <interval>', 'and the time between numbers (default: 1s)').argParser(intervalUs),
    );
  withGatewayOptions(
    replay,
    'fogtree sensors replay lab.csv --at paris',
    'fogtree sensors replay lab.txt --at paris --columns date,time,-,sensor,temperature --speed 60',
  ).action(run);
}

async function run(file: string, options: ReplayOptions): Promise<void> {
  if (options.dryRun) return printReadings(await load(file, options));
  const target = await gatewayOf(options);
  const trace = await load(file, options);
  const { replay } = await import('../sensors/replay/replay.ts');
  const progress = startProgress('readings', trace.count);
  const placed = await withClient(target, async (client) => {
    await replay(trace, {
      ...options,
      clock: systemClock,
      publish: (readings) =>
        client.publish(readings, options.stream).then(() => progress.advance(readings.length)),
    }).finally(progress.end);
    // The readings are on the gateway's disk, so the replay has worked even if they can go no further yet.
    return client.flush().catch(() => false);
  });
  if (!placed) warn(`the readings are safe at ${target.name}, but other sites do not have them yet`);
  const { count, sensors, types, firstUs, lastUs } = trace;
  const result = {
    readings: count,
    sensors,
    types,
    from: formatTime(firstUs),
    to: formatTime(lastUs),
    placed,
  };
  print(
    options,
    result,
    `${counted(count, 'reading')} from ${counted(sensors, 'sensor')}: ${someOf(types, 12)}`,
  );
}

async function load(file: string, options: ReplayOptions): Promise<Trace> {
  const [{ readTrace }, { inFile, readBytes }, { isTimeZone }] = await Promise.all([
    import('../sensors/replay/trace.ts'),
    import('../resources/load.ts'),
    import('../resources/kinds/stream.ts'),
  ]);
  const {
    timeZone,
    start,
    every: everyUs,
    name = file === '-' ? 'trace' : basename(file, extname(file)),
  } = options;
  if (timeZone !== undefined && !isTimeZone(timeZone))
    throw new UserError(`--time-zone takes one such as Europe/Paris, not ${quoted(timeZone)}`);
  const startUs = start === undefined ? undefined : parseTime(start, timeZone);
  const label = file === '-' ? 'standard input' : file;
  const bytes = await readBytes(file, label, MAX_TRACE_BYTES);
  const text = inFile(label, () => decodeText(bytes, warn));
  return readTrace(text, { ...options, name, startUs, everyUs }, warn).catch((error) => {
    throw error instanceof UserError ? new UserError(`${label}: ${error.message}`) : error;
  });
}

async function printReadings(trace: Trace): Promise<void> {
  const [{ pipeline }, { csvLine }] = await Promise.all([
    import('node:stream/promises'),
    import('../sensors/answers.ts'),
  ]);
  async function* lines(): AsyncGenerator<string> {
    yield csvLine(['type', 'sensor', 'time', 'value']);
    for await (const readings of trace.rows())
      yield readings
        .map(({ type, sensor, timeUs, value }) => csvLine([type, sensor, formatTime(timeUs), value]))
        .join('');
  }
  exitWhenOutputFails();
  await pipeline(lines, process.stdout);
}
