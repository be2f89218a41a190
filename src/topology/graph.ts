// A network with its sites numbered, which is how the algorithms work on it, and Dijkstra's algorithm.
import { Heap } from './heap.ts';
import type { Link, Network, Routing } from './network.ts';

/** The parent of a root, and of a site that cannot be reached. */
export const NO_SITE = -1;

/** Sums closer than this are equal, so that rounding never decides a tie. */
export const TIE_MS = 1e-9;

export interface Graph {
  /** Sorted, so that no result depends on the order in which sites were listed. */
  names: string[];
  numbers: Map<string, number>;
  /** For each site, the fastest link to each neighbour. */
  neighbours: Neighbour[][];
  routing: Routing;
}

export interface Neighbour {
  site: number;
  rttMs: number;
  link: Link;
}

/** The cheapest paths from one root to every site. */
export interface Paths {
  parents: Int32Array;
  /** Infinity where there is no path. */
  costsMs: Float64Array;
}

/** Indexes a list where the index is known to be in range. */
export function at<T>(items: ArrayLike<T>, index: number): T {
  return items[index] as T;
}

/** A link that names an unknown site, or joins a site to itself, is left out. */
export function toGraph(network: Network): Graph {
  const names = network.sites.map((site) => site.name).sort();
  const numbers = new Map(names.map((name, site) => [name, site]));
  const fastest = names.map(() => new Map<number, Neighbour>());
  const add = (from: number, site: number, link: Link): void => {
    const known = at(fastest, from).get(site);
    if (!known || link.rttMs < known.rttMs) at(fastest, from).set(site, { site, rttMs: link.rttMs, link });
  };
  for (const link of network.links) {
    const [from, to] = [numbers.get(link.from), numbers.get(link.to)];
    if (from === undefined || to === undefined || from === to) continue;
    add(from, to, link);
    add(to, from, link);
  }
  const neighbours = fastest.map((bySite) => [...bySite.values()].sort((a, b) => a.site - b.site));
  return { names, numbers, neighbours, routing: network.routing };
}

export function linkBetween(graph: Graph, from: number, to: number): Link | undefined {
  const neighbours = at(graph.neighbours, from);
  let [low, high] = [0, neighbours.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (at(neighbours, middle).site < to) low = middle + 1;
    else high = middle;
  }
  return neighbours[low]?.site === to ? neighbours[low]?.link : undefined;
}

/**
 * Dijkstra's algorithm. With `byDepth`, a link costs its round trip times the depth of its lower end:
 * equation 1 of Confais, Parrein and Lebre. Of two equal paths, the one found first stays.
 */
export function cheapestPaths(graph: Graph, root: number, { byDepth = false } = {}): Paths {
  const count = graph.names.length;
  const parents = new Int32Array(count).fill(NO_SITE);
  const costsMs = new Float64Array(count).fill(Infinity);
  const queue = new Heap<{ site: number; costMs: number; depth: number }>(
    (a, b) => a.costMs < b.costMs || (a.costMs === b.costMs && a.site < b.site),
  );
  costsMs[root] = 0;
  queue.push({ site: root, costMs: 0, depth: 0 });
  for (let next = queue.pop(); next; next = queue.pop()) {
    if (next.costMs > (costsMs[next.site] as number)) continue;
    const depth = next.depth + 1;
    for (const { site, rttMs } of at(graph.neighbours, next.site)) {
      const costMs = next.costMs + (byDepth ? rttMs * depth : rttMs);
      if (costMs >= (costsMs[site] as number) - TIE_MS) continue;
      costsMs[site] = costMs;
      parents[site] = next.site;
      queue.push({ site, costMs, depth });
    }
  }
  return { parents, costsMs };
}

/** The round trip from `source` to every site, by the network's routing. */
export function roundTripsFrom(graph: Graph, source: number): Float64Array {
  const neighbours = at(graph.neighbours, source);
  if (graph.routing === 'shortest') return cheapestPaths(graph, source).costsMs;
  const count = graph.names.length;
  const rttsMs =
    neighbours.length === count - 1 ? new Float64Array(count) : cheapestPaths(graph, source).costsMs;
  for (const { site, rttMs } of neighbours) rttsMs[site] = rttMs;
  return rttsMs;
}
