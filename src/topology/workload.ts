// The workload on which trees are scored: an object is written at one site, then read from others in turn.
import { type Random, randomBelow, seededRandom } from '../runtime/random.ts';
import { type Graph, NO_SITE, roundTripsFrom } from './graph.ts';

export const READERS_PER_OBJECT = 7;

/** Stands for the round trip where there is no path, so that sums stay finite and can be compared. */
export const UNREACHABLE_MS = 1e6;

/** The sites that come to hold one object: its writer, then its readers in order. */
export type Visits = Int32Array;

/** The round trip from each site to each other. */
export type RoundTrips = Float64Array[];

export function allRoundTrips(graph: Graph): RoundTrips {
  return graph.names.map((_, site) => roundTripsFrom(graph, site).map((ms) => Math.min(ms, UNREACHABLE_MS)));
}

export function sampleWorkload(siteCount: number, objects: number, seed: number): Visits[] {
  const random = seededRandom(seed);
  return Array.from({ length: objects }, () =>
    Int32Array.from(distinctSites(random, siteCount, READERS_PER_OBJECT + 1)),
  );
}

/** As many as are wanted or as there are, in random order. */
export function distinctSites(random: Random, siteCount: number, wanted: number): number[] {
  const sites = new Set<number>();
  while (sites.size < Math.min(wanted, siteCount)) sites.add(randomBelow(random, siteCount));
  return [...sites];
}

/** Plays `forwarded` reads on a tree. This is the tuner's inner loop, so it allocates nothing. */
export class ForwardedReads {
  /** Tree links followed so far: a measure of work that is the same on every machine. */
  steps = 0;
  readonly #rtts: RoundTrips;
  /** For each server, one bit for each visit of the current object that lies in its subtree. */
  readonly #records: Int32Array;
  /** The object, by number, that a server's entry in `#records` is about. */
  readonly #recordOf: Int32Array;
  #object = 0;

  constructor(rtts: RoundTrips) {
    this.#rtts = rtts;
    this.#records = new Int32Array(rtts.length);
    this.#recordOf = new Int32Array(rtts.length);
  }

  /** The time that all the reads of one object take together. */
  totalMs(parents: Int32Array, visits: Visits): number {
    const rtts = this.#rtts;
    const records = this.#records;
    const recordOf = this.#recordOf;
    const object = ++this.#object;
    let roundTripsMs = 0;
    let steps = 0;
    for (let turn = 0; turn < visits.length; turn++) {
      const reader = visits[turn] as number;
      let server = reader;
      for (; server !== NO_SITE && recordOf[server] !== object; steps++) {
        recordOf[server] = object;
        records[server] = 1 << turn;
        const parent = parents[server] as number;
        if (turn > 0) roundTripsMs += (rtts[server] as Float64Array)[parent] as number;
        server = parent;
      }
      if (turn === 0) continue;
      const fromServer = rtts[server] as Float64Array;
      const fromReader = rtts[reader] as Float64Array;
      let detourMs = Infinity;
      for (let bits = records[server] as number; bits !== 0; bits &= bits - 1) {
        const holder = visits[31 - Math.clz32(bits & -bits)] as number;
        const viaHolderMs = (fromServer[holder] as number) + (fromReader[holder] as number);
        if (viaHolderMs < detourMs) detourMs = viaHolderMs;
      }
      roundTripsMs += detourMs;
      for (; server !== NO_SITE; server = parents[server] as number, steps++) {
        records[server] = (records[server] as number) | (1 << turn);
      }
    }
    this.steps += steps;
    // Each leg is travelled one way only.
    return roundTripsMs / 2;
  }
}
