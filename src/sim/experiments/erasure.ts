// RRNS fragments in the field: how often they decode, by the thesis's formula and by trial, and the memory saved.
import { moduliOf, recover, residuesOf } from '../../coding/rrns.ts';
import { PLANARISATIONS } from '../../placement/by-name/planar.ts';
import { UserError } from '../../runtime/errors.ts';
import { type Estimate, estimateShare } from '../../runtime/report/estimate.ts';
import {
  chanceOfDecoding,
  chanceOfEnough,
  neighbourhoodSizes,
  type Redundancy,
} from '../field/decoding-chance.ts';
import { Field } from '../field/field.ts';
import { uniformLayout } from '../field/layout.ts';
import { ghtSiting } from '../field/sitings/ght.ts';
import { localSiting } from '../field/sitings/local.ts';
import { qnightSiting } from '../field/sitings/qnight.ts';
import type { Siting } from '../field/sitings/siting.ts';
import { type Comparison, defineExperiment, exactly, near, type Plot, repeat } from './experiment.ts';
import { decimal, listOf, parameter, whole } from './parameters.ts';
import { type Ground, type Trials, tryDecoding } from './thesis/decoding.ts';
import { RANGE_M, sensorsAt, THESIS } from './thesis/setting.ts';

const FIVE_OF_15 = { need: 5, of: 15 };
const THREE_OF_15 = { need: 3, of: 15 };

export const experiment = defineExperiment({
  paper: `section 4.1 of ${THESIS}`,
  example: 'fogtree experiment erasure --need 3 --faults 0,2,4',
  parameters: {
    need: parameter('different moduli that it takes to decode', whole(1, 30), FIVE_OF_15.need),
    of: parameter('moduli that each sensor draws one from', whole(2, 64), FIVE_OF_15.of),
    faults: parameter("how many of a datum's holders fail", listOf(whole(0, 100)), [0, 3, 6]),
    densities: parameter('mean sensors in range', listOf(decimal(1, 100)), [5, 10, 15, 20, 30], [15, 30]),
    copies: parameter(
      "Q-NiGHT's q, in the densest fields",
      listOf(whole(1, 100)),
      [5, 8, 11, 15, 20, 30],
      [8, 15],
    ),
    sideM: parameter('the side of the square field', decimal(2 * RANGE_M, 10_000), 400, 120),
    operations: parameter('stores in each field', whole(1, 100_000), 400, 80),
    trials: parameter('fields of each density', whole(1, 30), 5, 3),
  },

  run({ need, of, faults, densities, copies, sideM, operations, trials }, { random, progress }) {
    if (need > of) throw new UserError(`--need is ${need}, and there are only ${of} moduli`);
    const code = { need, of };
    const kinds = densities
      .toSorted((a, b) => a - b)
      .map((density) => ({ density, sensors: sensorsAt(density, sideM) }));
    const bar = progress('settings', kinds.length * (1 + PLANARISATIONS.length) + copies.length + 2);
    const rows: Row[] = [];
    const perimeters: Comparison[] = [];
    const attempt = (
      grounds: Ground[],
      site: (field: Field) => Siting,
      used = code,
      failing = faults,
    ): Trials => {
      const result = tryDecoding(grounds, site, used, failing, operations);
      bar.advance();
      return result;
    };
    const note = (
      key: Pick<Row, 'scheme' | 'density' | 'copies'>,
      tried: Trials,
      sizes = tried.sizes,
    ): void => {
      const holders = Number(tried.sizes.reduce((sum, chance, size) => sum + chance * size, 0).toFixed(1));
      for (const [index, count] of faults.entries()) {
        const formula = chanceOfDecoding(sizes, count, code);
        rows.push({ ...key, holders, faults: count, formula, trial: tried.decoded[index] as Estimate });
      }
    };
    let densest: Ground[] = [];
    for (const { density, sensors } of kinds) {
      const fields = repeat(
        trials,
        () => new Field(uniformLayout(random, sensors, sideM), { rangeM: RANGE_M }, random),
      );
      const everywhere = fields.map((field) => ({ field, producers: field.sensors }));
      const sizes = neighbourhoodSizes(sensors, (Math.PI * RANGE_M ** 2) / sideM ** 2);
      note({ scheme: 'local', density, copies: '' }, attempt(everywhere, localSiting), sizes);
      densest = fields.map((field) => ({ field, producers: field.largestPart() }));
      for (const planarisation of PLANARISATIONS) {
        const tried = attempt(densest, (field) => ghtSiting(field, { planarisation }));
        note({ scheme: `ght, ${planarisation}`, density, copies: '' }, tried);
        if (density === 30) perimeters.push(smallPerimeters(planarisation, tried, trials * operations));
      }
    }
    const qnight = (copies: number) => (field: Field) => qnightSiting(field, { copies });
    for (const count of copies)
      note(
        { scheme: 'qnight', density: Math.max(...densities), copies: count },
        attempt(densest, qnight(count)),
      );
    const [five, three] = [
      attempt(densest, qnight(8), FIVE_OF_15, [0]),
      attempt(densest, qnight(5), THREE_OF_15, [0]),
    ];
    return {
      comparisons: [
        ...workedExample(),
        ...workedChance('8 sensors, 5 of 15', 0.977218, 8, FIVE_OF_15, five),
        ...workedChance('5 sensors, 3 of 15', 0.995832, 5, THREE_OF_15, three),
        ...(need === FIVE_OF_15.need && of === FIVE_OF_15.of ? readFromPlots(rows) : []),
        ...perimeters,
      ],
      tables: [
        {
          name: 'decoding',
          title: `The chance of decoding, with ${need} of ${of} moduli`,
          rows: rows.toSorted((a, b) => a.scheme.localeCompare(b.scheme)),
        },
      ],
      plots: [plotOf(rows, 'local', 'density'), plotOf(rows, 'qnight', 'copies')],
    };
  },
});

type Row = {
  scheme: string;
  density: number;
  copies: number | '';
  holders: number;
  faults: number;
  formula: number;
  trial: Estimate;
};

function workedExample(): Comparison[] {
  const residues = residuesOf(857_332_112n, moduliOf(4));
  return [
    exactly(
      'Residues of 857332112',
      '55696, 29406, 55570, 16205',
      residues.map(({ residue }) => residue).join(', '),
    ),
    exactly(
      'From the second and fourth',
      857_332_112,
      String(recover(residues.filter((_, index) => index % 2 === 1))),
    ),
  ];
}

/** A chance that the thesis works out by hand, beside our formula and our trial. */
function workedChance(
  label: string,
  paper: number,
  sensors: number,
  code: Redundancy,
  { decoded, saving }: Trials,
): Comparison[] {
  const figure = `Memory saved with ${code.need} of ${code.of}, times`;
  return [
    exactly(`${label}: formula`, paper, chanceOfEnough(sensors, code).toFixed(6)),
    near(`${label}: trial`, paper, decoded[0] as Estimate),
    near(figure, code.need, saving),
  ];
}

/** The thesis gives these as "about", and does not say which planar graph they are for. */
function readFromPlots(rows: Row[]): Comparison[] {
  const figures = [
    { scheme: 'local', density: 15, paper: 0.99 },
    ...PLANARISATIONS.flatMap((graph) => [
      { scheme: `ght, ${graph}`, density: 5, paper: 0.95 },
      { scheme: `ght, ${graph}`, density: 30, paper: 0.85 },
    ]),
  ];
  return figures.flatMap(({ scheme, density, paper }) =>
    rows
      .filter((row) => row.scheme === scheme && row.density === density && row.faults === 0)
      .map(({ trial }) => near(`Decodes at density ${density}: ${scheme}`, paper, trial, 0.025)),
  );
}

function smallPerimeters(graph: string, { sizes }: Trials, stores: number): Comparison {
  const share = sizes.slice(0, 8).reduce((sum, chance) => sum + chance, 0);
  return near(`Perimeters under 8 at density 30: ${graph}`, 0.18, estimateShare(share * stores, stores));
}

function plotOf(rows: Row[], scheme: string, along: 'density' | 'copies'): Plot {
  const own = rows.filter((row) => row.scheme === scheme).sort((a, b) => Number(a[along]) - Number(b[along]));
  const series = [...new Set(own.map(({ faults }) => faults))].map((faults) => {
    const points = (value: (row: Row) => number): [number, number][] =>
      own.filter((row) => row.faults === faults).map((row) => [Number(row[along]), value(row)]);
    return {
      name: `${faults} faults`,
      points: points(({ trial }) => trial.mean),
      expected: points(({ formula }) => formula),
    };
  });
  const [x, y] = [{ label: along === 'density' ? 'Density' : 'Holders' }, { label: 'Chance' }];
  const title = `The chance of decoding, under ${scheme} storage`;
  return { name: scheme, lines: { title, subtitle: 'The dashed lines are the formula', x, y, series } };
}
