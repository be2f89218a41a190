// How far a query goes for its reply, and at what cost, as range, memory and the number of items vary.
import { expectedHops } from '../../placement/distance/retrieval.ts';
import { pick, type Random } from '../../runtime/random.ts';
import { type Estimate, estimate } from '../../runtime/report/estimate.ts';
import { mean } from '../../runtime/report/statistics.ts';
import { DistanceStorage } from '../field/distance.ts';
import { Field } from '../field/field.ts';
import { uniformLayout } from '../field/layout.ts';
import { Scheduler } from '../scheduler.ts';
import { type Comparison, defineExperiment, exactly, type Plot, repeat } from './experiment.ts';
import { decimal, listOf, parameter, whole } from './parameters.ts';

const [WIDTH_M, HEIGHT_M] = [1500, 500];
const DATUM = new Uint8Array(300);
const STORING_MS = 400_000;
const QUERYING = { fromMs: 200_000, toMs: 890_000 };
/** By the distance between copies, the paper's τ: the mean hops to a reply that it expects at most. */
const PAPER_TAU: Record<number, number> = { 2: 1.556, 3: 1.75, 4: 2.2 };

interface Setting {
  nodes: number;
  hops: number;
  rangeM: number;
  room: number;
  items: number;
  queries: number;
  lossPercent: number;
}

const MEASURES = [
  'replyHops',
  'framesPerQuery',
  'framesPerItem',
  'floodedPercent',
  'answeredPercent',
] as const;
type Measures<T> = Record<(typeof MEASURES)[number], T>;
type Point = Setting & Measures<Estimate>;

const SWEEPS = { rangeM: 'Radio range (m)', room: 'Room at a node (items)', items: 'Items' } as const;

export const experiment = defineExperiment({
  paper:
    'Miranda, Leggio, Rodrigues and Raatikainen, "An Algorithm for Dissemination and Retrieval of Information in Wireless Ad Hoc Networks"',
  example: 'fogtree experiment distance --hops 2,3 --runs 20',
  parameters: {
    nodes: parameter('nodes in 1500 by 500 m', whole(2, 1_000), 100),
    hops: parameter('distances between copies', listOf(whole(1, 8)), [2, 3, 4]),
    rangeM: parameter(
      'radio ranges: the baseline, then others',
      listOf(decimal(10, 2_000)),
      [250, 150, 200, 325],
      [250, 150],
    ),
    room: parameter(
      'copies that a node has room for, likewise',
      listOf(whole(1, 1_000)),
      [10, 2, 4, 16],
      [10],
    ),
    items: parameter('items, likewise', listOf(whole(1, 5_000)), [200, 50, 400, 800], [200]),
    queries: parameter('queries in a run', whole(1, 10_000), 400),
    lossPercent: parameter('the chance that a receiver misses a frame', decimal(0, 90), 0),
    runs: parameter('runs of the baseline', whole(1, 1_000), 100, 3),
    sweepRuns: parameter('runs of each other setting', whole(1, 1_000), 20, 2),
  },
  run({ hops: distances, runs, sweepRuns, rangeM, room, items, ...fixed }, { random, progress }) {
    const lists = { rangeM, room, items };
    const standard = {
      ...fixed,
      rangeM: rangeM[0] as number,
      room: room[0] as number,
      items: items[0] as number,
    };
    const others = rangeM.length + room.length + items.length - 3;
    const bar = progress('runs', distances.length * (runs + others * sweepRuns));
    const measure = (setting: Setting, count: number): Point => {
      const trials = repeat(count, () => {
        bar.advance();
        return trial(setting, random);
      });
      const estimates = MEASURES.map((name) => [
        name,
        estimate(trials.map((one) => one[name]).filter(Number.isFinite)),
      ]);
      return { ...setting, ...(Object.fromEntries(estimates) as Measures<Estimate>) };
    };
    const baseline = distances.map((hops) => measure({ ...standard, hops }, runs));
    const sweeps = (Object.keys(SWEEPS) as (keyof typeof SWEEPS)[]).map((name) => {
      const varied = lists[name]
        .slice(1)
        .flatMap((value) =>
          distances.map((hops) => measure({ ...standard, hops, [name]: value }, sweepRuns)),
        );
      return { name, varied, points: [...baseline, ...varied].sort((a, b) => a[name] - b[name]) };
    });
    const varied = sweeps.flatMap((sweep) => sweep.varied);
    return {
      comparisons: [
        ...baseline.flatMap(againstTau),
        ...sweepsAgainstTau(varied),
        ...denserIsCheaper(sweeps[0]?.points ?? [], distances),
      ],
      tables: [
        { name: 'baseline', title: 'The baseline', rows: baseline.map(rowOf) },
        { name: 'sweeps', title: 'With one setting changed', rows: varied.map(rowOf) },
      ],
      plots: sweeps
        .filter((sweep) => sweep.varied.length > 0)
        .flatMap(({ name, points }) => plotsOf(name, points, distances)),
    };
  },
});

function trial(
  { nodes, hops, rangeM, room, items, queries, lossPercent }: Setting,
  random: Random,
): Measures<number> {
  const field = new Field(
    uniformLayout(random, nodes, WIDTH_M, HEIGHT_M),
    { rangeM, loss: lossPercent / 100 },
    random,
  );
  const scheduler = new Scheduler();
  const storage = new DistanceStorage(field, scheduler, { hops, memoryBytes: room * DATUM.length });
  const stored: string[] = [];
  const replies: number[] = [];
  let asked = 0;
  for (let item = 0; item < items; item++) {
    scheduler.after(random() * STORING_MS, () => {
      storage.store(pick(random, field.sensors), `${item}`, DATUM);
      stored.push(`${item}`);
    });
  }
  for (let query = 0; query < queries; query++) {
    scheduler.after(QUERYING.fromMs + random() * (QUERYING.toMs - QUERYING.fromMs), () => {
      if (stored.length === 0) return;
      asked++;
      storage.retrieve(pick(random, field.sensors), pick(random, stored), (reply) =>
        replies.push(reply.hops),
      );
    });
  }
  scheduler.exhaust();
  return {
    replyHops: mean(replies),
    framesPerQuery: storage.frames.query / asked,
    framesPerItem: storage.frames.registration / items,
    floodedPercent: (100 * storage.floods) / asked,
    answeredPercent: (100 * replies.length) / asked,
  };
}

/** The room in the circle that one copy serves, over the items. The paper's saturation point is at 1. */
function headroom({ nodes, hops, rangeM, room, items }: Setting): number {
  const inCircle = (nodes * Math.PI * (((hops + 1) / 2) * rangeM) ** 2) / (WIDTH_M * HEIGHT_M);
  return (inCircle * (room + items / nodes)) / items;
}

function rowOf(point: Point) {
  return {
    hops: point.hops,
    'range m': point.rangeM,
    room: point.room,
    items: point.items,
    headroom: Number(headroom(point).toFixed(2)),
    'reply hops': point.replyHops,
    'frames a query': point.framesPerQuery,
    'frames an item': point.framesPerItem,
    'flooded %': point.floodedPercent,
    'answered %': point.answeredPercent,
  };
}

function againstTau(point: Point): Comparison[] {
  const { hops, replyHops } = point;
  const [tau, paper] = [Number(expectedHops(hops).toFixed(3)), PAPER_TAU[hops]];
  const figure = `Mean hops to a reply, ${hops} between copies`;
  return [
    ...(paper === undefined ? [] : [exactly(`τ(${hops})`, paper, tau)]),
    ...(headroom(point) > 1
      ? [{ figure, paper: `under ${tau}`, ours: replyHops, agrees: replyHops.mean < tau }]
      : []),
  ];
}

function sweepsAgainstTau(varied: Point[]): Comparison[] {
  const roomy = varied.filter((point) => headroom(point) > 1);
  const under = roomy.filter(({ hops, replyHops }) => replyHops.mean < expectedHops(hops)).length;
  const figure = 'Other settings below saturation whose mean is under τ';
  const ours = `${under} of ${roomy.length}`;
  return roomy.length === 0
    ? []
    : [{ figure, paper: 'all but the nearest to it', ours, agrees: under === roomy.length }];
}

/** `points` are in order of range. */
function denserIsCheaper(points: Point[], distances: number[]): Comparison[] {
  return distances.flatMap((hops) => {
    const line = points.filter((point) => point.hops === hops);
    const [sparse, dense] = [line[0], line.at(-1)];
    if (!sparse || !dense || sparse === dense) return [];
    const ratio = dense.framesPerQuery.mean / sparse.framesPerQuery.mean;
    const figure = `Frames a query at ${dense.rangeM} m over those at ${sparse.rangeM} m, ${hops} between copies`;
    return [{ figure, paper: 'under 1', ours: Number(ratio.toFixed(2)), agrees: ratio < 1 }];
  });
}

function plotsOf(name: keyof typeof SWEEPS, points: Point[], distances: number[]): Plot[] {
  const line = (hops: number, y: (point: Point) => number): [number, number][] =>
    points.filter((point) => point.hops === hops).map((point) => [point[name], y(point)]);
  const measured = (hops: number, measure: keyof Measures<unknown>) => ({
    name: `DbC ${hops}`,
    points: line(hops, (point) => point[measure].mean),
  });
  const [x, file] = [{ label: SWEEPS[name] }, name === 'rangeM' ? 'range' : name];
  return [
    {
      name: `hops-by-${file}`,
      lines: {
        title: 'Mean distance of the first reply',
        subtitle: 'The dashed line of each colour is its τ',
        x,
        y: { label: 'Hops' },
        series: distances.map((hops) => ({
          ...measured(hops, 'replyHops'),
          expected: line(hops, () => expectedHops(hops)),
        })),
      },
    },
    {
      name: `frames-by-${file}`,
      lines: {
        title: 'Cost of a query',
        x,
        y: { label: 'Frames' },
        series: distances.map((hops) => measured(hops, 'framesPerQuery')),
      },
    },
  ];
}
