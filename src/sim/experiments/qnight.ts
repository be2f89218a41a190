// Q-NiGHT against the geographic hash table: what overflows the sensors' memories, and what each operation costs.
import { PLANARISATIONS } from '../../placement/by-name/planar.ts';
import type { Estimate } from '../../runtime/report/estimate.ts';
import { mean, quantiles } from '../../runtime/report/statistics.ts';
import { connectedField } from '../field/field.ts';
import { TURNS } from '../field/gpsr.ts';
import { LAYOUTS, type Layout } from '../field/layout.ts';
import { loadPositions } from '../field/positions.ts';
import { ghtSiting, KEEPINGS, MAX_MIRROR_DEPTH } from '../field/sitings/ght.ts';
import { qnightSiting } from '../field/sitings/qnight.ts';
import { type Comparison, claim, defineExperiment, estimateEach, type Plot, repeat } from './experiment.ts';
import { decimal, file, listOf, oneOf, parameter, whole } from './parameters.ts';
import { HEAVY_LOAD, measureLoad } from './thesis/load.ts';
import { measureCosts, RANGE_M, sensorsAt, THESIS, WORKLOAD } from './thesis/setting.ts';

const SCHEMES = ['ght', 'qnight'] as const;
/** The one at which the thesis plots each sensor's load. */
const PLOTTED_DENSITY = 10;

interface Run {
  key: { layout: string; density: number; scheme: (typeof SCHEMES)[number] };
  load: Record<keyof ReturnType<typeof measureLoad>['measures'], Estimate>;
  costs: Record<keyof ReturnType<typeof measureCosts>, Estimate>;
  occupancies: number[];
}

export const experiment = defineExperiment({
  paper: `section 3.1 of ${THESIS}`,
  example: 'fogtree experiment qnight --densities 10,20 --loss 0.1 --out results',
  parameters: {
    densities: parameter('mean sensors in range', listOf(decimal(1, 100)), [7, 10, 15, 20, 30], [10, 20]),
    sideM: parameter('the side of the square field', decimal(1, 10_000), 200, 100),
    positions: parameter('lines of `name x y` in metres, in place of random fields', file, undefined),
    rangeM: parameter('the range of a radio', decimal(0.1, 10_000), RANGE_M),
    loss: parameter('the chance that a frame is missed', decimal(0, 0.9), 0),
    copies: parameter("Q-NiGHT's q", whole(1, 100), 7),
    turn: parameter("Q-NiGHT's way round a void", oneOf(TURNS), 'enhanced'),
    mirrorDepth: parameter("the depth of GHT's structured replication", whole(0, MAX_MIRROR_DEPTH), 0),
    keep: parameter(
      "how often a sensor keeps a datum that GHT's perimeter brings to it",
      oneOf(KEEPINGS),
      'once',
    ),
    planarisation: parameter("GPSR's planar graph", oneOf(PLANARISATIONS), 'gabriel'),
    batches: parameter("stores that each sensor's data takes", whole(1, 100), 4, 2),
    ...WORKLOAD,
    trials: parameter('fields of each kind', whole(1, 100), 5, 2),
  },

  async run(values, { random, progress }) {
    const { sideM, rangeM, trials, planarisation, mirrorDepth, keep } = values;
    const given = values.positions === undefined ? undefined : await loadPositions(values.positions);
    const kinds: { layout: string; density: number; draw(): Layout }[] = given
      ? [{ layout: 'file', density: meanDegree(given, rangeM), draw: () => given }]
      : Object.entries(LAYOUTS).flatMap(([layout, draw]) =>
          values.densities.map((density) => {
            const sensors = sensorsAt(density, sideM, rangeM);
            return { layout, density, draw: () => draw(random, sensors, sideM) };
          }),
        );
    const bar = progress('fields', kinds.length * trials * SCHEMES.length);
    const runs = kinds.flatMap(({ draw, ...kind }) => {
      const fields = repeat(trials, () => connectedField(draw(), values, random));
      return SCHEMES.map((scheme): Run => {
        const results = fields.map((field) => {
          const siting =
            scheme === 'ght'
              ? ghtSiting(field, { planarisation, mirrorDepth, keep })
              : qnightSiting(field, values);
          const load = measureLoad(field, siting, values.batches);
          const costs = measureCosts(field, siting, values);
          bar.advance();
          return { ...load, costs };
        });
        return {
          key: { ...kind, scheme },
          load: estimateEach(results.map(({ measures }) => measures)),
          costs: estimateEach(results.map(({ costs }) => costs)),
          occupancies: results.flatMap(({ occupancies }) => occupancies),
        };
      });
    });
    return {
      comparisons: given ? [] : compare(runs),
      tables: [
        {
          name: 'load',
          title: 'Memory, with room for 30 times what a sensor produces. Load is in those units',
          rows: runs.map(({ key, load }) => ({ ...key, ...load })),
        },
        {
          name: 'cost',
          title: 'Frames for one operation',
          rows: runs.map(({ key, costs }) => ({ ...key, ...costs })),
        },
      ],
      plots: [loadPlot(runs), ...(given ? [] : densityPlots(runs))],
    };
  },
});

function meanDegree(layout: Layout, rangeM: number): number {
  const { sensors } = connectedField(layout, { rangeM }, () => 0);
  const apart = layout.positions.length - sensors.length;
  if (apart > 0) console.error(`warning: ${apart} of the sensors cannot reach the others, and are left out`);
  return Number(mean(sensors.map(({ neighbours }) => neighbours.length)).toFixed(1));
}

function compare(runs: Run[]): Comparison[] {
  const of = (scheme: string, layout = 'uniform'): Run[] =>
    runs.filter(({ key }) => key.scheme === scheme && key.layout === layout);
  const lost = (some: Run[]): Estimate[] =>
    some.map(({ load }) => load['copies lost %']).sort((a, b) => a.mean - b.mean);
  const [least, most] = [lost(of('ght'))[0], lost([...of('qnight'), ...of('qnight', 'gaussian')]).at(-1)] as [
    Estimate,
    Estimate,
  ];
  const ratios = (cost: keyof Run['costs']): number[] =>
    of('qnight').map(({ costs }, index) => costs[cost].mean / (of('ght')[index] as Run).costs[cost].mean);
  const greatestLoad = (scheme: string, name: string, paper: string, holds: (load: number) => boolean) =>
    of(scheme)
      .filter(({ key }) => key.density === PLOTTED_DENSITY)
      .map(({ load: { 'greatest load': ours } }): Comparison => {
        const figure = `${name}: the greatest load at density ${PLOTTED_DENSITY}`;
        return { figure, paper, ours, agrees: holds(ours.mean) };
      });
  const retrieve = mean(ratios('retrieve sends'));
  return [
    {
      figure: 'GHT: copies lost at its best density, %',
      paper: 'at least 60',
      ours: least,
      agrees: least.mean >= 60,
    },
    {
      figure: 'Q-NiGHT: copies lost at its worst, %',
      paper: 'under 0.001',
      ours: most,
      agrees: most.mean < 0.001,
    },
    ...greatestLoad('ght', 'GHT', `over ${HEAVY_LOAD}`, (load) => load > HEAVY_LOAD),
    ...greatestLoad('qnight', 'Q-NiGHT', 'seldom over 30', (load) => load <= 30),
    claim(
      'GHT loses more in Gaussian fields',
      of('ght', 'gaussian').every(
        ({ load }, index) =>
          load['copies lost %'].mean > (of('ght')[index] as Run).load['copies lost %'].mean,
      ),
    ),
    claim(
      'Q-NiGHT stores in fewer sends at every density',
      ratios('store sends').every((ratio) => ratio < 1),
    ),
    {
      figure: "Q-NiGHT's sends for a retrieve, over GHT's",
      paper: 'almost 1',
      ours: Number(retrieve.toFixed(2)),
      agrees: Math.abs(retrieve - 1) <= 0.2,
    },
  ];
}

/** Of the density nearest to the one that the thesis plots. */
function loadPlot(runs: Run[]): Plot {
  const [density] = runs
    .map(({ key }) => key.density)
    .sort((a, b) => Math.abs(a - PLOTTED_DENSITY) - Math.abs(b - PLOTTED_DENSITY));
  const series = runs
    .filter(({ key }) => key.density === density)
    .map(({ key, occupancies }) => {
      const at = quantiles(occupancies);
      const points = repeat(201, (step): [number, number] => [step / 2, Math.max(0.1, at(step / 200))]);
      return { name: `${key.scheme}, ${key.layout}`, points };
    });
  const [x, y] = [
    { label: 'Sensors, least loaded first (%)' },
    { label: 'Load (× its own data)', log: true },
  ];
  const subtitle = `Density ${density}. A sensor has room for a load of 30`;
  return { name: 'load', lines: { title: 'What each sensor is asked to keep', subtitle, x, y, series } };
}

function densityPlots(runs: Run[]): Plot[] {
  const plot = (name: string, title: string, label: string, value: (run: Run) => Estimate): Plot => {
    const series = Object.keys(LAYOUTS).flatMap((layout) =>
      SCHEMES.map((scheme) => ({
        name: `${scheme}, ${layout}`,
        points: runs
          .filter(({ key }) => key.layout === layout && key.scheme === scheme)
          .map((run): [number, number] => [run.key.density, value(run).mean]),
      })),
    );
    return { name, lines: { title, x: { label: 'Density' }, y: { label }, series } };
  };
  return [
    plot('lost', 'Copies lost to full memories', 'Lost (%)', ({ load }) => load['copies lost %']),
    plot('store', 'The cost of a store', 'Sends', ({ costs }) => costs['store sends']),
    plot('retrieve', 'The cost of a retrieve', 'Sends', ({ costs }) => costs['retrieve sends']),
  ];
}
