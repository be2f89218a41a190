// The round trip and the path between any two sites. Paths from a source are worked out once, when first needed.
import { at, cheapestPaths, type Graph, linkBetween, type Paths, toGraph } from './graph.ts';
import type { Link, Network } from './network.ts';

export class Routes {
  readonly #graph: Graph;
  readonly #paths = new Map<number, Paths>();

  constructor(network: Network) {
    this.#graph = toGraph(network);
  }

  /** 0 from a site to itself. Infinity if there is no path, or no such site. */
  rttMs(a: string, b: string): number {
    if (a === b) return 0;
    const [from, to] = [this.#graph.numbers.get(a), this.#graph.numbers.get(b)];
    if (from === undefined || to === undefined) return Infinity;
    return this.#measured(from, to)?.rttMs ?? at(this.#pathsFrom(from).costsMs, to);
  }

  /** The links crossed, in order from `a`. Each is the network's own object, so it may point either way. */
  path(a: string, b: string): Link[] | undefined {
    if (a === b) return [];
    const [from, to] = [this.#graph.numbers.get(a), this.#graph.numbers.get(b)];
    if (from === undefined || to === undefined) return undefined;
    const measured = this.#measured(from, to);
    if (measured) return [measured];
    const { parents, costsMs } = this.#pathsFrom(from);
    if (costsMs[to] === Infinity) return undefined;
    const links: Link[] = [];
    for (let site = to; site !== from; site = at(parents, site)) {
      links.push(linkBetween(this.#graph, site, at(parents, site)) as Link);
    }
    return links.reverse();
  }

  /** The fastest link that joins the two sites themselves, whether or not traffic takes it. */
  link(a: string, b: string): Link | undefined {
    const [from, to] = [this.#graph.numbers.get(a), this.#graph.numbers.get(b)];
    return from === undefined || to === undefined ? undefined : linkBetween(this.#graph, from, to);
  }

  #measured(from: number, to: number): Link | undefined {
    return this.#graph.routing === 'direct' ? linkBetween(this.#graph, from, to) : undefined;
  }

  #pathsFrom(source: number): Paths {
    const paths = this.#paths.get(source) ?? cheapestPaths(this.#graph, source);
    this.#paths.set(source, paths);
    return paths;
  }
}
