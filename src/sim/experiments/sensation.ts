// What the fleet layer loses as nodes fail, for each number of replicas, and what its queries cost.
import { UserError } from '../../runtime/errors.ts';
import { pick, type Random, randomBelow, shuffled } from '../../runtime/random.ts';
import { type Estimate, estimate, estimateShare, scaled } from '../../runtime/report/estimate.ts';
import type { Report } from '../../sensors/fleet/answers.ts';
import { Grid } from '../../sensors/fleet/grid.ts';
import {
  type Comparison,
  defineExperiment,
  exactly,
  near,
  type Plot,
  repeat,
  type Table,
} from './experiment.ts';
import { listOf, parameter, whole } from './parameters.ts';
import { oneHopAway } from './sensation/one-hop.ts';
import { Warehouses } from './sensation/warehouses.ts';

const MAX_COPIES = 1_000_000;
const COST_SAMPLES = 30;
const ROUTE_SAMPLES = 2_000;
/** The paper reads its percentages off plots. */
const READING_ERROR = 2;
const PAPER_LOSSES = [
  { replicas: 1, failedPercent: 50, lost: 50 },
  { replicas: 2, failedPercent: 50, lost: 25 },
  { replicas: 3, failedPercent: 70, lost: 25 },
];

interface Workload {
  types: number;
  items: number;
  runs: number;
  lookups: number;
  counts: number;
}

const MEASURES = {
  lost: 'Items lost',
  found: 'Lookups that find their item',
  miscounted: 'Counts that are wrong',
} as const;

interface Outcome extends Record<keyof typeof MEASURES, Estimate> {
  replicas: number;
  failedPercent: number;
  /** Wrong answers that gave no warning of it. */
  unflagged: number;
}

export const experiment = defineExperiment({
  paper: 'SENSATION, a two-level distributed hash table for stock management',
  example: 'fogtree experiment sensation --replicas 2,3 --failed-percent 50,70',
  parameters: {
    cells: parameter('cells', whole(1, 256), 64, 16),
    nodesPerCell: parameter('nodes in a cell', whole(1, 20), 10),
    types: parameter('types', whole(1, 1_024), 400, 16),
    items: parameter('items of each type', whole(1, 10_000), 100, 50),
    replicas: parameter('holders of each item', listOf(whole(1, 8)), [1, 2, 3], [2, 3]),
    failedPercent: parameter(
      'shares of the nodes that fail',
      listOf(whole(0, 99)),
      [0, 10, 30, 50, 70, 90],
      [0, 50, 70],
    ),
    runs: parameter('draws of the nodes that fail', whole(1, 1_000), 30, 10),
    lookups: parameter('lookups of one item in a run', whole(1, 10_000), 40, 10),
    counts: parameter('counts of one type in a run', whole(1, 1_000), 2, 1),
  },
  async run({ cells, nodesPerCell, replicas: levels, failedPercent, ...workload }, { random, progress }) {
    const { types, items } = workload;
    if (types * items * Math.max(...levels) > MAX_COPIES)
      throw new UserError(`types times items times replicas may be at most ${MAX_COPIES}`);
    const bar = progress('settings', levels.length * failedPercent.length);
    const outcomes: Outcome[] = [];
    const costs: Table['rows'] = [];
    const hops: number[] = [];
    for (const replicas of levels) {
      const fleet = new Warehouses({ cells, nodesPerCell, types, replicas }, random);
      const play = async (): Promise<void> => {
        await stock(fleet, workload, random);
        const holdings = await fleet.holdings();
        costs.push({ replicas, ...(await costOfQueries(fleet, workload, random)) });
        for (const percent of failedPercent) {
          outcomes.push({
            replicas,
            failedPercent: percent,
            ...(await underFailures(fleet, holdings, percent, workload, random)),
          });
          bar.advance();
        }
      };
      await fleet.scheduler.run(play(), Number.POSITIVE_INFINITY);
      hops.push(
        ...repeat(
          ROUTE_SAMPLES,
          () =>
            fleet.overlay.routeToEntryPoint(pick(random, fleet.sites), `${randomBelow(random, types)}`)
              .length,
        ),
      );
    }
    const within = (count: number): Estimate =>
      scaled(estimateShare(hops.filter((one) => one === count).length, hops.length), 100);
    return {
      comparisons: [
        exactly(
          'Identifier of (7, 11) with 9 cells and 16 types',
          '01|10|11|11',
          new Grid(9, 16).identifier({ x: 7, y: 11 }),
        ),
        ...againstPaper(outcomes),
        ...oneHopAway(hops, nodesPerCell, random),
      ],
      tables: [
        { name: 'failures', title: 'Before any repair', rows: outcomes.map(rowOf) },
        { name: 'messages', title: 'Messages for one query, with no failures', rows: costs },
        {
          name: 'can',
          title: 'CAN hops to an entry point',
          rows: repeat(hops.reduce((a, b) => Math.max(a, b)) + 1, (count) => ({
            hops: count,
            'share %': within(count),
          })),
        },
      ],
      plots: plotsOf(outcomes, levels),
    };
  },
});

/** Every item is reported at a node of its own choosing. */
async function stock(fleet: Warehouses, { types, items }: Workload, random: Random): Promise<void> {
  const reports = new Map(fleet.sites.map((site): [string, Report[]] => [site, []]));
  for (let type = 0; type < types; type++)
    for (let id = 0; id < items; id++)
      reports.get(pick(random, fleet.sites))?.push({ type: `${type}`, id: `${id}` });
  for (const [site, own] of reports) await fleet.at(site).register(own);
  // The roll is called, and every worker comes to rest.
  await fleet.scheduler.sleep(100 * fleet.sites.length + 10_000);
}

async function costOfQueries(
  fleet: Warehouses,
  { types, items }: Workload,
  random: Random,
): Promise<Record<string, Estimate | number>> {
  const cost = async (
    query: (site: string, scope: { type: string }) => Promise<unknown>,
  ): Promise<Estimate> => {
    const sample: number[] = [];
    while (sample.length < COST_SAMPLES) {
      const before = fleet.messages;
      await query(pick(random, fleet.sites), { type: `${randomBelow(random, types)}` });
      sample.push(fleet.messages - before);
    }
    return estimate(sample);
  };
  const tenth = Math.ceil(items / 10);
  return {
    any: await cost((site, scope) => fleet.at(site).any(scope, `${randomBelow(random, items)}`)),
    [`at least ${tenth}`]: await cost((site, scope) => fleet.at(site).atLeast(scope, tenth)),
    count: await cost((site, scope) => fleet.at(site).count(scope)),
    'asking every node, by formula': 2 * (fleet.sites.length - 1),
  };
}

async function underFailures(
  fleet: Warehouses,
  holdings: string[][],
  percent: number,
  { types, items, runs, lookups, counts }: Workload,
  random: Random,
): Promise<Omit<Outcome, 'replicas' | 'failedPercent'>> {
  const [lost, found, miscounted]: [number[], number[], number[]] = [[], [], []];
  let unflagged = 0;
  for (let run = 0; run < runs; run++) {
    const survivors = shuffled(random, fleet.sites);
    const failed = new Set(survivors.splice(0, Math.floor((survivors.length * percent) / 100)));
    fleet.failed = failed;
    /** The percentage of queries that are right. */
    const score = async (
      queries: number,
      query: (site: string, scope: { type: string }) => Promise<{ right: boolean; warns: boolean }>,
    ): Promise<number> => {
      let rightOnes = 0;
      for (let made = 0; made < queries; made++) {
        const { right, warns } = await query(pick(random, survivors), {
          type: `${randomBelow(random, types)}`,
        });
        if (right) rightOnes++;
        else if (!warns) unflagged++;
      }
      return (100 * rightOnes) / queries;
    };
    const kept = holdings.filter((holders) => holders.some((site) => !failed.has(site))).length;
    lost.push(100 - (100 * kept) / (types * items));
    found.push(
      await score(lookups, async (site, scope) => {
        const { item, missing } = await fleet.at(site).any(scope, `${randomBelow(random, items)}`);
        return { right: item !== null, warns: Boolean(missing?.doubts.length) };
      }),
    );
    const counted = await score(counts, async (site, scope) => {
      const { count, missing } = await fleet.at(site).count(scope);
      return { right: count === items, warns: Boolean(missing?.doubts.length) };
    });
    miscounted.push(100 - counted);
    // Lets the scheduler drop the calls' spent timers.
    await fleet.scheduler.sleep(20_000);
  }
  return { lost: estimate(lost), found: estimate(found), miscounted: estimate(miscounted), unflagged };
}

function rowOf({
  replicas,
  failedPercent,
  lost,
  found,
  miscounted,
  unflagged,
}: Outcome): Table['rows'][number] {
  return {
    replicas,
    'failed %': failedPercent,
    'lost %': lost,
    'lookups found %': found,
    'counts wrong %': miscounted,
    'wrong without warning': unflagged,
  };
}

function againstPaper(outcomes: Outcome[]): Comparison[] {
  return PAPER_LOSSES.flatMap(({ replicas, failedPercent, lost }) =>
    outcomes
      .filter((one) => one.replicas === replicas && one.failedPercent === failedPercent)
      .map((one) =>
        near(
          `Items lost with ${failedPercent}% failed and replication ${replicas}, %`,
          lost,
          one.lost,
          READING_ERROR,
        ),
      ),
  );
}

function plotsOf(outcomes: Outcome[], levels: number[]): Plot[] {
  const inOrder = outcomes.toSorted((a, b) => a.failedPercent - b.failedPercent);
  return (Object.keys(MEASURES) as (keyof typeof MEASURES)[]).map((name) => ({
    name,
    lines: {
      title: MEASURES[name],
      x: { label: 'Nodes failed (%)' },
      y: { label: '%' },
      series: levels.map((replicas) => ({
        name: `Replication ${replicas}`,
        points: inOrder
          .filter((one) => one.replicas === replicas)
          .map((one) => [one.failedPercent, one[name].mean]),
      })),
    },
  }));
}
