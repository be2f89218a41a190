// Turns the timed reads of each lookup mode into figures, a table, verdicts and a plot.
import type { LookupMode } from '../../resources/plan.ts';
import { mean, type Summary, summarise } from '../../runtime/report/statistics.ts';
import { formatTable } from '../../runtime/report/table.ts';
import { formatMs } from '../../topology/drawing/outline.ts';
import type { Report, Target } from '../benchmark.ts';
import type { Played } from './play.ts';

const MAX_FORWARDED_RATIO = 1.35;

export type Run = Played & { mode: LookupMode };

/** Times are means, unless they are a summary. */
interface Figures {
  mode: LookupMode;
  readMs: Summary;
  /** Of each object's first read, then its second, and so on. */
  readMsByTurn: number[];
  /** To the nearest copy. */
  roundTripMs: number;
  localReadMs: number;
  limitMs: number;
  timesLimit: number;
  timesRoundTrip: number;
  nearestShare: number;
  messagesPerRead: number;
}

export function report(runs: Run[], workload: { description: string }): Report {
  const modes = runs.map(figuresOf);
  return {
    data: { workload, modes },
    text: `${workload.description}\n\n${tabulate(modes)}`,
    targets: judge(modes),
    plot: () => plot(runs, workload.description),
  };
}

function figuresOf({ mode, remote, localMs, messages }: Run): Figures {
  const readMs = summarise(remote.map(({ ms }) => ms));
  const roundTripMs = mean(remote.map(({ nearestMs }) => nearestMs));
  const localReadMs = mean(localMs);
  const turns = [...new Set(remote.map(({ turn }) => turn))];
  return {
    mode,
    readMs,
    readMsByTurn: turns.map((turn) => mean(remote.flatMap((read) => (read.turn === turn ? [read.ms] : [])))),
    roundTripMs,
    localReadMs,
    limitMs: roundTripMs + localReadMs,
    timesLimit: readMs.mean / (roundTripMs + localReadMs),
    timesRoundTrip: readMs.mean / roundTripMs,
    nearestShare: mean(remote.map(({ fromNearest }) => Number(fromNearest))),
    messagesPerRead: messages / remote.length,
  };
}

function tabulate(modes: Figures[]): string {
  const rows: [string, (figures: Figures) => string][] = [
    ['Mean read', ({ readMs }) => formatMs(readMs.mean)],
    ['  median', ({ readMs }) => formatMs(readMs.p50)],
    ['  99th percentile', ({ readMs }) => formatMs(readMs.p99)],
    ['Limit', ({ limitMs }) => formatMs(limitMs)],
    ['  round trip to the nearest copy', ({ roundTripMs }) => formatMs(roundTripMs)],
    ['  one local read', ({ localReadMs }) => formatMs(localReadMs)],
    ['Mean / limit', ({ timesLimit }) => times(timesLimit)],
    ['Mean / round trip', ({ timesRoundTrip }) => times(timesRoundTrip)],
    ['Served by the nearest copy', ({ nearestShare }) => `${(100 * nearestShare).toFixed(1)}%`],
    ['Messages for each read', ({ messagesPerRead }) => messagesPerRead.toFixed(1)],
  ];
  return formatTable(
    ['', ...modes.map(({ mode }) => mode.toUpperCase())],
    rows.map(([name, cell]) => [name, ...modes.map(cell)]),
  );
}

function judge(modes: Figures[]): Target[] {
  const forwarded = modes.find(({ mode }) => mode === 'forwarded');
  if (!forwarded) return [];
  const rivals = modes.filter((figures) => figures !== forwarded);
  return [
    {
      goal: `forwarded reads average at most ${MAX_FORWARDED_RATIO}× the limit`,
      measured: times(forwarded.timesLimit),
      met: forwarded.timesLimit <= MAX_FORWARDED_RATIO,
    },
    ...rivals.map(({ mode, readMs }) => ({
      goal: `forwarded is faster than ${mode}`,
      measured: `${times(readMs.mean / forwarded.readMs.mean)} as fast`,
      met: forwarded.readMs.mean < readMs.mean,
    })),
  ];
}

async function plot(runs: Run[], subtitle: string): Promise<string> {
  const { distributionChart } = await import('../../runtime/report/plot.ts');
  const limits = runs.slice(0, 1).map(({ remote, localMs }) => {
    const localReadMs = mean(localMs);
    return { name: 'limit', sample: remote.map(({ nearestMs }) => nearestMs + localReadMs), dashed: true };
  });
  return distributionChart({
    title: 'Time to read an object that a site lacks',
    subtitle,
    valueLabel: 'Read time (ms)',
    shareLabel: 'Reads done (%)',
    series: [
      ...runs.map(({ mode, remote }) => ({ name: mode, sample: remote.map(({ ms }) => ms) })),
      ...limits,
    ],
  });
}

function times(ratio: number): string {
  return `${ratio.toFixed(2)}×`;
}
