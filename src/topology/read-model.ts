// The modelled time of a read under each way of finding a copy: network delay alone, with no processing.
import { seededRandom } from '../runtime/random.ts';
import { at, NO_SITE, toGraph } from './graph.ts';
import type { Network } from './network.ts';
import { parentOf, type Tree } from './tree.ts';
import { allRoundTrips, distinctSites, ForwardedReads, type RoundTrips, sampleWorkload } from './workload.ts';

/** Mean times of one read. */
export interface ReadTimes {
  /** One round trip to the nearest copy. */
  limitMs: number;
  forwardedMs: number;
  iterativeMs: number;
  dhtMs: number;
  /** Always reading from the writer. */
  originMs: number;
}

export interface ModelOptions {
  objects?: number;
  /** The default draws other objects than those a tree is tuned on. */
  seed?: number;
  dhtCopies?: number;
}

export function modelReads(network: Network, tree: Tree, options: ModelOptions = {}): ReadTimes {
  const { objects = 20_000, seed = 2, dhtCopies = 3 } = options;
  const graph = toGraph(network);
  const rtts = allRoundTrips(graph);
  const parents = Int32Array.from(
    graph.names,
    (name) => graph.numbers.get(parentOf(tree, name) ?? '') ?? NO_SITE,
  );
  const forwarded = new ForwardedReads(rtts);
  const random = seededRandom(-seed);
  const times = { limitMs: 0, forwardedMs: 0, iterativeMs: 0, dhtMs: 0, originMs: 0 };
  for (const visits of sampleWorkload(rtts.length, objects, seed)) {
    const share = 1 / (objects * Math.max(1, visits.length - 1));
    const keepers = distinctSites(random, rtts.length, dhtCopies);
    const records = new Map<number, number[]>();
    const holders: number[] = [];
    times.forwardedMs += share * forwarded.totalMs(parents, visits);
    for (const site of visits) {
      if (holders.length > 0) {
        times.limitMs += share * nearestMs(rtts, site, holders);
        times.originMs += share * nearestMs(rtts, site, holders.slice(0, 1));
        times.dhtMs += share * (nearestMs(rtts, site, keepers) + nearestMs(rtts, site, holders));
        times.iterativeMs += share * iterativeReadMs(rtts, parents, records, site);
      }
      holders.push(site);
      for (let server = site; server !== NO_SITE; server = at(parents, server)) {
        records.set(server, [...(records.get(server) ?? []), site]);
      }
    }
  }
  return times;
}

/** Asks each ancestor in turn, then fetches from the nearest holder that the first answer names. */
function iterativeReadMs(
  rtts: RoundTrips,
  parents: Int32Array,
  records: Map<number, number[]>,
  reader: number,
): number {
  let ms = 0;
  for (let server = reader; ; server = at(parents, server)) {
    ms += at(at(rtts, reader), server);
    const holders = records.get(server);
    if (holders) return ms + nearestMs(rtts, reader, holders);
  }
}

function nearestMs(rtts: RoundTrips, from: number, sites: number[]): number {
  return Math.min(...sites.map((site) => at(at(rtts, from), site)));
}
