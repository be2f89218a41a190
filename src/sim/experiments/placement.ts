// The placement policies side by side, on the sites' own code: what each stores, sends, costs a reader and survives.
import type { z } from 'zod';
import { DEFAULT_TOPOLOGY } from '../../emulator/package.ts';
import type { bucketSpec } from '../../resources/kinds/bucket.ts';
import { sitesNeeded } from '../../resources/kinds/placement.ts';
import { loadFog } from '../../resources/load.ts';
import { makeResource } from '../../resources/resource.ts';
import { UserError } from '../../runtime/errors.ts';
import { pick, shuffled } from '../../runtime/random.ts';
import { type Estimate, estimate } from '../../runtime/report/estimate.ts';
import { mean, quantiles } from '../../runtime/report/statistics.ts';
import { Routes } from '../../topology/routes.ts';
import { defineExperiment, type Plot, repeat } from './experiment.ts';
import { file, listOf, parameter, whole } from './parameters.ts';
import { BUCKET, type Outcome, play, survives } from './placement/play.ts';

const DRAWS = 400;
/** Every site is simulated in full, heartbeats and all. */
const MAX_SITES = 250;
/** Every stored byte is in memory. */
const MAX_DATA_BYTES = 64 * 1024 * 1024;

type Spec = z.input<typeof bucketSpec>;

function policies({
  copies,
  need,
  of,
  hops,
}: Record<'copies' | 'need' | 'of' | 'hops', number>): [string, Spec][] {
  return [
    ['local', {}],
    [`copies ${copies}`, { placement: { policy: 'copies', copies } }],
    [`copies, ${need} of ${of}`, { placement: { policy: 'copies' }, redundancy: { need, of } }],
    [`qnight ${copies}`, { placement: { policy: 'qnight', copies } }],
    [`qnight, ${need} of ${of}`, { placement: { policy: 'qnight' }, redundancy: { need, of } }],
    [`zdast ${copies}`, { placement: { policy: 'zdast', copies } }],
    ['ght', { placement: { policy: 'ght' } }],
    [`distance ${hops}`, { placement: { policy: 'distance', hops } }],
    [`adaptive ${hops}`, { placement: { policy: 'adaptive', hops } }],
  ];
}

const rounded = (value: number, digits = 1): number => Number(value.toFixed(digits));

function percentSurviving({ objects }: Outcome, losses: string[][]): Estimate {
  return estimate(losses.map((lost) => 100 * mean(objects.map((object) => Number(survives(object, lost))))));
}

export const experiment = defineExperiment({
  example: 'fogtree experiment placement --topology Geant2012.graphml --out results',
  parameters: {
    topology: parameter('a network with links, in place of the eight French sites', file, undefined),
    objects: parameter('objects, each written at a random site', whole(2, 5_000), 100, 12),
    sizeBytes: parameter('the size of each', whole(1, 16 * 1024 * 1024), 16_384, 1_024),
    readers: parameter('random sites that read each', whole(1, 50), 4, 2),
    copies: parameter('copies under copies, qnight and zdast', whole(1, 16), 3),
    need: parameter('fragments that it takes to read', whole(1, 15), 4),
    of: parameter('fragments in all', whole(2, 16), 6),
    hops: parameter('hops under distance and adaptive', whole(1, 8), 2),
    losses: parameter('numbers of sites that are lost at once', listOf(whole(1, MAX_SITES)), [2, 4]),
  },

  async run({ topology, objects, sizeBytes, readers, losses, ...shape }, { seed, random, progress }) {
    if (shape.need >= shape.of) throw new UserError(`--need must be less than --of, which is ${shape.of}`);
    if (objects * sizeBytes > MAX_DATA_BYTES)
      throw new UserError('--objects times --size-bytes may be at most 64 MiB');
    const { resources, network } = await loadFog(topology ?? DEFAULT_TOPOLOGY);
    const sites = network.sites.map(({ name }) => name);
    const buckets = policies(shape).map(([name, spec]) => ({
      name,
      bucket: makeResource('FogBucket', BUCKET, spec),
    }));
    const leastSites = Math.max(
      ...buckets.map(({ bucket }) => sitesNeeded(bucket.spec)),
      ...losses.map((count) => count + 1),
    );
    if (network.links.length === 0 || sites.length < leastSites || sites.length > MAX_SITES)
      throw new UserError(`these options need a network with links and ${leastSites} to ${MAX_SITES} sites`);

    const routes = new Routes(network);
    const around = (centre: string): string[] =>
      sites.toSorted((a, b) => routes.rttMs(centre, a) - routes.rttMs(centre, b));
    const disasters = losses.flatMap((count) => [
      { name: `${count} at random`, draws: repeat(DRAWS, () => shuffled(random, sites).slice(0, count)) },
      { name: `${count} neighbours`, draws: sites.map((centre) => around(centre).slice(0, count)) },
    ]);
    const workload = {
      seed,
      sizeBytes,
      objects: repeat(objects, (index) => ({
        key: `object-${index}`,
        writer: pick(random, sites),
        readers: shuffled(random, sites).slice(0, readers),
      })),
      victims: around(pick(random, sites)).slice(0, Math.max(...losses)),
    };

    const bar = progress('policies', buckets.length);
    const infrastructure = resources.filter(({ kind }) => kind === 'FogNetwork' || kind === 'FogSite');
    const runs: (Outcome & { policy: string })[] = [];
    for (const { name, bucket } of buckets) {
      runs.push({ policy: name, ...(await play([...infrastructure, bucket], workload)) });
      bar.advance();
    }

    const storageOf = ({ pinnedBytes }: Outcome): number =>
      (mean(pinnedBytes) * sites.length) / (objects * sizeBytes);
    const bars = (
      name: string,
      title: string,
      valueLabel: string,
      value: (run: Outcome) => number,
    ): Plot => ({
      name,
      bars: {
        title,
        valueLabel,
        groups: runs.map(({ policy }) => policy),
        series: [{ name: valueLabel, values: runs.map(value) }],
      },
    });
    return {
      comparisons: [],
      tables: [
        {
          name: 'costs',
          title: `Costs, on ${sites.length} sites`,
          rows: runs.map((run) => ({
            policy: run.policy,
            'pinned / data': rounded(storageOf(run), 2),
            'fullest / mean site': rounded(Math.max(...run.pinnedBytes) / mean(run.pinnedBytes)),
            'read ms': estimate(run.readsMs.map(mean)),
            'p95 ms': rounded(quantiles(run.readsMs.flat())(0.95)),
            'messages / write': rounded(run.messagesPerWrite),
            'messages / read': rounded(run.messagesPerRead),
          })),
        },
        {
          name: 'survival',
          title:
            'Percent of objects that outlast the loss of several sites at once, from where they are pinned',
          rows: runs.map((run) => ({
            policy: run.policy,
            ...Object.fromEntries(disasters.map(({ name, draws }) => [name, percentSurviving(run, draws)])),
          })),
        },
        {
          name: 'destroyed',
          title: `Objects read back, of ${objects}, after ${workload.victims.length} neighbours were destroyed`,
          rows: runs.map((run) => ({
            policy: run.policy,
            expected: run.objects.filter((object) => survives(object, workload.victims)).length,
            read: run.survived.filter(Boolean).length,
          })),
        },
      ],
      plots: [
        bars('storage', 'Storage', 'pinned bytes / data', (run) => rounded(storageOf(run), 2)),
        bars('reads', 'Reads without a cache', 'mean ms', (run) => rounded(mean(run.readsMs.flat()))),
      ],
    };
  },
});
