// Turns the timed reads of each lookup mode into figures, a table, verdicts and a plot.
import type { LookupMode } from '../../resources/plan.ts';
import { mean, type Summary, summarise } from '../../runtime/report/statistics.ts';
import { formatTable } from '../../runtime/report/table.ts';
import { formatMs } from '../../topology/drawing/outline.ts';
import { atLeast, atMost, type Report, type Target } from '../benchmark.ts';
import { times } from '../figures.ts';
import type { Played } from './play.ts';

/** On other networks, even a perfect tree can be further from the limit. */
const PAPER_TARGETS = { timesLimit: 1.12, speedUp: 1.4 };
const OTHER_TARGETS = { timesLimit: 1.3, speedUp: 1 };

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

export function report(runs: Run[], workload: { description: string; isPapers: boolean }): Report {
  const modes = runs.map(figuresOf);
  return {
    data: { workload, modes },
    text: `${workload.description}\n\n${tabulate(modes)}`,
    targets: judge(modes, workload.isPapers),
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

function judge(modes: Figures[], isPapers: boolean): Target[] {
  const forwarded = modes.find(({ mode }) => mode === 'forwarded');
  if (!forwarded) return [];
  const { timesLimit, speedUp } = isPapers ? PAPER_TARGETS : OTHER_TARGETS;
  return [
    atMost(timesLimit, 'forwarded reads average % the limit', forwarded.timesLimit),
    ...modes
      .filter((figures) => figures !== forwarded)
      .map(({ mode, readMs }) =>
        atLeast(speedUp, `forwarded is % as fast as ${mode}`, readMs.mean / forwarded.readMs.mean),
      ),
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
