// The location tree: the paper's trees, and its lookups read after read against a DHT, on simulated sites.

import { loadFog } from '../../resources/load.ts';
import type { LookupMode } from '../../resources/plan.ts';
import type { Resource } from '../../resources/resource.ts';
import { packageFile } from '../../runtime/package.ts';
import { type Estimate, estimate, estimateShare } from '../../runtime/report/estimate.ts';
import { mean } from '../../runtime/report/statistics.ts';
import { buildTree } from '../../topology/build-tree.ts';
import type { Network } from '../../topology/network.ts';
import { Routes } from '../../topology/routes.ts';
import { ancestors, type Tree } from '../../topology/tree.ts';
import { treeWeightMs } from '../../topology/weight.ts';
import { type Comparison, claim, defineExperiment, exactly, near, type Plot } from './experiment.ts';
import { play, type Read } from './location/play.ts';
import { listOf, parameter, whole } from './parameters.ts';

/** By the name of its topology file, the site that writes. */
const WRITERS = { balanced: 'site1', flat: 'site1', deep: 'site1', 'renater-8': 'strasbourg' };

interface Run {
  network: string;
  mode: string;
  /** By object, then by turn. */
  reads: Read[][];
}

export const experiment = defineExperiment({
  paper: "Confais, Parrein and Lebre's paper on the location tree",
  example: 'fogtree experiment location --dht-copies 1,2,3,6 --out results',
  parameters: {
    objects: parameter('objects, each read once at every other site', whole(10, 20_000), 1000, 40),
    dhtCopies: parameter("sites that keep each of a DHT's records", listOf(whole(1, 16)), [1, 3]),
  },

  async run({ objects, dhtCopies }, { seed, progress }) {
    const modes: { mode: string; lookup: LookupMode; dhtCopies?: number }[] = [
      { mode: 'iterative', lookup: 'iterative' },
      ...dhtCopies.map((copies) => ({ mode: `dht k=${copies}`, lookup: 'dht' as const, dhtCopies: copies })),
      { mode: 'forwarded', lookup: 'forwarded' },
    ];
    const load = (network: string) => loadFog(packageFile(`emulation/topologies/${network}.yaml`));
    const bar = progress('fogs', Object.keys(WRITERS).length * modes.length);
    const runs: Run[] = [];
    for (const [network, writer] of Object.entries(WRITERS)) {
      const { resources } = await load(network);
      for (const { mode, ...spec } of modes) {
        const adapt = (each: Resource): Resource =>
          each.kind === 'FogNetwork'
            ? {
                ...each,
                spec: { ...each.spec, ...spec, ...(network === 'renater-8' && { algorithm: 'relaxed' }) },
              }
            : each;
        runs.push({ network, mode, reads: await play(resources.map(adapt), { writer, objects, seed }) });
        bar.advance();
      }
    }
    return {
      comparisons: [...figure11((await load('renater-8')).network), ...compare(runs)],
      tables: [
        {
          name: 'means',
          title: 'Over all reads',
          rows: runs.map((run) => ({ network: run.network, mode: run.mode, ...measures(run) })),
        },
        {
          name: 'turns',
          title: 'Read after read',
          rows: runs.flatMap((run) =>
            turnsOf(run).map((turn) => ({
              network: run.network,
              mode: run.mode,
              read: turn + 1,
              ...measures(run, turn),
            })),
          ),
          long: true,
        },
        ...(['lookupMs', 'hops'] as const).map((measure) => ({
          name: measure === 'hops' ? 'hops' : 'lookups',
          title: `${measure === 'hops' ? 'Links crossed' : 'Milliseconds'} to reach a record, read after read`,
          rows: runs.filter(looksUp).map((run) => ({
            network: run.network,
            mode: run.mode,
            ...Object.fromEntries(
              turnsOf(runs.at(-1) as Run).map((turn) => [
                `read ${turn + 1}`,
                Number(over(run, measure, turn).mean.toFixed(2)),
              ]),
            ),
          })),
        })),
      ],
      plots: Object.keys(WRITERS).map((network) => plotOf(network, runs)),
    };
  },
});

const turnsOf = ({ reads }: Run): number[] => [...(reads[0]?.keys() ?? [])];
const looksUp = ({ mode }: Run): boolean => mode !== 'forwarded';

/** Of one turn, or of all. An object's reads depend on each other, so together they are one observation. */
function over({ reads }: Run, measure: keyof Read, turn?: number): Estimate {
  const chosen = (own: Read[]): Read[] => (turn === undefined ? own : own.slice(turn, turn + 1));
  return estimate(reads.map((own) => mean(chosen(own).map((read) => read[measure] ?? Number.NaN))));
}

function measures(run: Run, turn?: number): Record<string, Estimate | number> {
  const lookup = (measure: keyof Read): Estimate | number =>
    looksUp(run) ? over(run, measure, turn) : Number.NaN;
  return { 'lookup ms': lookup('lookupMs'), hops: lookup('hops'), 'read ms': over(run, 'readMs', turn) };
}

function figure11(network: Network): Comparison[] {
  const routes = new Routes(network);
  const [shortest, iterative, relaxed] = (['shortest', 'iterative', 'relaxed'] as const).map((algorithm) =>
    buildTree(network, { algorithm }),
  ) as [Tree, Tree, Tree];
  const pathMs = (site: string): number =>
    ancestors(shortest, site).reduce(
      (sum, above, index, all) => sum + (routes.link(all[index - 1] ?? site, above)?.rttMs ?? 0) / 2,
      0,
    );
  const deeper = Object.keys(relaxed.parents).filter((site) => ancestors(relaxed, site).length > 1);
  return [
    exactly(
      'Tree 11a: the sum of its paths, ms',
      46,
      network.sites.reduce((sum, { name }) => sum + pathMs(name), 0),
    ),
    exactly('Tree 11b: equation 2, ms', 45.36, treeWeightMs(iterative, routes).toFixed(2)),
    exactly('Tree 11c: equation 2, ms', 41.14, treeWeightMs(relaxed, routes).toFixed(2)),
    exactly('Tree 11c: sites two deep', 'nice, rennes, toulouse', deeper.sort().join(', ')),
  ];
}

function compare(runs: Run[]): Comparison[] {
  const find = (network: string, mode = 'iterative') =>
    runs.find((run) => run.network === network && run.mode === mode);
  const [balanced, deep, renater] = ['balanced', 'deep', 'renater-8'].map((name) => find(name)) as [
    Run,
    Run,
    Run,
  ];
  const inTurn = ({ reads }: Run, turn: number): Read[] => reads.flatMap((own) => own[turn] ?? []);
  const slowest = (run: Run): number => Math.max(...inTurn(run, 0).map(({ lookupMs = 0 }) => lookupMs));
  const hops = [...new Set(inTurn(balanced, 0).map((read) => read.hops))].sort().join(', ');
  const local = inTurn(balanced, 1).filter((read) => read.hops === 0).length;
  const lookup = over(renater, 'lookupMs');
  /** Nothing if that DHT was not run. */
  const against = (
    network: string,
    copies: number,
    judge: (tree: Run, dht: Run) => Comparison,
  ): Comparison[] => {
    const dht = find(network, `dht k=${copies}`);
    return dht ? [judge(find(network) as Run, dht)] : [];
  };
  const beats = (figure: string, measure: keyof Read, turn?: number) => (tree: Run, dht: Run) =>
    claim(figure, over(tree, measure, turn).mean < over(dht, measure, turn).mean);
  return [
    { figure: 'Balanced: hops of a first lookup', paper: '0, 1, 3', ours: hops, agrees: hops === '0, 1, 3' },
    near('Balanced: the slowest first lookup, ms', 428, estimate([slowest(balanced)])),
    near(
      'Balanced: share of second lookups that are local',
      0.333,
      estimateShare(local, balanced.reads.length),
    ),
    ...against('balanced', 1, beats('Balanced: the first lookup beats k=1', 'lookupMs', 0)),
    ...against('balanced', 3, beats('Balanced: the third lookup beats k=3', 'lookupMs', 2)),
    ...against('flat', 1, beats('Flat: fewer hops than k=1', 'hops')),
    ...against('deep', 1, (_, dht) =>
      claim('Deep: the slowest first lookup is slower than k=1', slowest(deep) > slowest(dht)),
    ),
    { figure: 'RENATER: mean lookup, ms', paper: 'under 15', ours: lookup, agrees: lookup.mean < 15 },
    ...against('renater-8', 3, beats('RENATER: the third lookup beats k=3', 'lookupMs', 2)),
    ...against('renater-8', 3, (_, dht) => {
      const ratio = Number((lookup.mean / over(dht, 'lookupMs').mean).toFixed(2));
      return {
        figure: "RENATER: mean lookup, over k=3's",
        paper: 'about 0.8',
        ours: ratio,
        agrees: Math.abs(ratio - 0.8) <= 0.1,
      };
    }),
  ];
}

function plotOf(network: string, runs: Run[]): Plot {
  const own = runs.filter((run) => run.network === network && looksUp(run));
  const turns = turnsOf(own[0] as Run);
  return {
    name: network,
    bars: {
      title: `Time to find a record: ${network}`,
      subtitle: 'Each read leaves a copy, and the tree leaves records on the way to it',
      valueLabel: 'Mean lookup (ms)',
      groups: turns.map((turn) => `read ${turn + 1}`),
      series: own.map((run) => ({
        name: run.mode,
        values: turns.map((turn) => over(run, 'lookupMs', turn).mean),
      })),
    },
  };
}
