// The modelled read time of each lookup mode and tree algorithm, and how long a tuned tree takes to plan.
import { basename } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import { DEFAULT_TOPOLOGY } from '../emulator/package.ts';
import { loadTreeInput } from '../resources/tree-input.ts';
import { UserError } from '../runtime/errors.ts';
import { startProgress } from '../runtime/report/progress.ts';
import { formatTable } from '../runtime/report/table.ts';
import { buildTree } from '../topology/build-tree.ts';
import { formatMs } from '../topology/drawing/outline.ts';
import { modelReads } from '../topology/read-model.ts';
import type { Benchmark, Target } from './benchmark.ts';
import { times } from './figures.ts';

const MAX_TUNED_RATIO = 1.21;
const MAX_PLANNING_SECONDS = 30;

/** The ways to read, by their column headings. Each is a multiple of the limit. */
const WAYS = {
  iterative: 'iterative',
  dht: 'dht, k=3',
  origin: 'origin',
  forwarded: 'forwarded',
  tuned: 'forwarded, tuned',
} as const;
type Way = keyof typeof WAYS;
const ways = Object.keys(WAYS) as Way[];

interface Row {
  network: string;
  sites: number;
  limitMs: number;
  ratios: Record<Way, number>;
  planningSeconds: number;
}

export const benchmark: Benchmark = {
  example: 'fogtree bench trees Abilene.graphml aws.csv',
  hasPlot: true,
  configure: (command) => command.argument('[topology...]', "default: the paper's eight sites"),

  async run(_, { args, signal }) {
    const files = args.length > 0 ? args : [DEFAULT_TOPOLOGY];
    const rows: Row[] = [];
    const progress = startProgress('networks', files.length);
    try {
      for (const file of files) {
        rows.push(await measure(file));
        progress.advance();
        await setImmediate(undefined, { signal });
      }
    } finally {
      progress.end();
    }
    return { data: { networks: rows }, text: describe(rows), targets: targets(rows), plot: () => plot(rows) };
  },
};

async function measure(file: string): Promise<Row> {
  const { network, options } = await loadTreeInput(file);
  const plain = modelReads(network, buildTree(network, { ...options, algorithm: 'shortest' }));
  const { limitMs } = plain;
  if (limitMs === 0) throw new UserError(`${file}: no read takes any time, so there is nothing to compare`);
  const startMs = performance.now();
  const tuned = buildTree(network, { ...options, algorithm: 'tuned' });
  const planningSeconds = (performance.now() - startMs) / 1000;
  const ratios = {
    iterative: plain.iterativeMs / limitMs,
    dht: plain.dhtMs / limitMs,
    origin: plain.originMs / limitMs,
    forwarded: plain.forwardedMs / limitMs,
    tuned: modelReads(network, tuned).forwardedMs / limitMs,
  };
  const name = basename(file).replace(/\.\w+$/, '');
  return { network: name, sites: network.sites.length, limitMs, ratios, planningSeconds };
}

function describe(rows: Row[]): string {
  const table = formatTable(
    ['network', 'sites', 'limit', ...Object.values(WAYS), 'planning'].map((heading) => heading.toUpperCase()),
    rows.map(({ network, sites, limitMs, ratios, planningSeconds }) => [
      network,
      sites,
      formatMs(limitMs),
      ...ways.map((way) => times(ratios[way])),
      `${planningSeconds.toFixed(1)} s`,
    ]),
  );
  return `${table}\n\nThe limit is one round trip to the nearest copy. Trees are shortest, except for the tuned one.`;
}

function targets(rows: Row[]): Target[] {
  const worstBy = (cost: (row: Row) => number): Row => rows.reduce((a, b) => (cost(b) > cost(a) ? b : a));
  const [slowest, longest] = [worstBy((row) => row.ratios.tuned), worstBy((row) => row.planningSeconds)];
  return [
    {
      goal: `tuned trees read within ${MAX_TUNED_RATIO}× of the limit`,
      measured: `at most ${times(slowest.ratios.tuned)} (${slowest.network})`,
      met: slowest.ratios.tuned <= MAX_TUNED_RATIO,
    },
    {
      goal: `planning takes under ${MAX_PLANNING_SECONDS} s`,
      measured: `at most ${longest.planningSeconds.toFixed(1)} s (${longest.network})`,
      met: longest.planningSeconds < MAX_PLANNING_SECONDS,
    },
  ];
}

async function plot(rows: Row[]): Promise<string> {
  const { barChart } = await import('../runtime/report/plot.ts');
  return barChart({
    title: 'Modelled read time',
    subtitle: 'The dashed line is the limit: one round trip to the nearest copy',
    valueLabel: 'Multiple of the limit',
    groups: rows.map(({ network }) => network),
    series: ways.map((way) => ({ name: WAYS[way], values: rows.map(({ ratios }) => ratios[way]) })),
    reference: 1,
  });
}
