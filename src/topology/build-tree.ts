// Chooses the location tree of a network, and a place in it for a site that joins later.
import { UserError } from '../runtime/errors.ts';
import { at, cheapestPaths, type Graph, NO_SITE, roundTripsFrom, TIE_MS, toGraph } from './graph.ts';
import type { Network } from './network.ts';
import { relax } from './relax.ts';
import type { Tree } from './tree.ts';
import { tune } from './tune.ts';
import { allRoundTrips, UNREACHABLE_MS } from './workload.ts';

export const TREE_ALGORITHMS = ['shortest', 'iterative', 'relaxed', 'tuned'] as const;
export type TreeAlgorithm = (typeof TREE_ALGORITHMS)[number];

export const DEFAULT_RELAXATION = 1.2;

/** How much a parent's distance from the root counts, beside its distance from the site that joins. */
const ROOTWARD_PULL = 0.5;

export interface TreeOptions {
  algorithm: TreeAlgorithm;
  /** The paper's factor `c`, at least 1. */
  relaxation?: number | undefined;
  /** Sites that are never the root or a parent. If every site is listed, one must still be the root. */
  leaves?: readonly string[] | undefined;
  /** By default the algorithm chooses. */
  root?: string | undefined;
}

/** The same network gives the same tree, in whatever order it is listed. Unreachable sites hang from the root. */
export function buildTree(network: Network, options: TreeOptions): Tree {
  const graph = toGraph(network);
  if (graph.names.length === 0) throw new UserError('the network has no sites');
  const parents = chooseParents(graph, options);
  return {
    root: at(graph.names, parents.indexOf(NO_SITE)),
    parents: Object.fromEntries(
      graph.names.map((name, site) => [name, graph.names[at(parents, site)] ?? null]),
    ),
  };
}

/**
 * Adds `site` under a parent that is near it and on its way to the root, and moves no other site.
 * Given the round trips from the site and from the root, this is one pass over the tree.
 */
export function joinAsLeaf(
  tree: Tree,
  network: Network,
  site: string,
  { leaves }: Pick<TreeOptions, 'leaves'> = {},
): Tree {
  if (Object.hasOwn(tree.parents, site)) return tree;
  const graph = toGraph(network);
  const fromSite = roundTripsFrom(graph, numberOf(graph, site));
  const fromRoot = roundTripsFrom(graph, numberOf(graph, tree.root));
  const barred = new Set(leaves);
  let best = { parent: tree.root, costMs: at(fromSite, numberOf(graph, tree.root)) };
  graph.names.forEach((parent, number) => {
    if (barred.has(parent) || !Object.hasOwn(tree.parents, parent)) return;
    const costMs = at(fromSite, number) + ROOTWARD_PULL * at(fromRoot, number);
    if (costMs < best.costMs - TIE_MS) best = { parent, costMs };
  });
  return { root: tree.root, parents: { ...tree.parents, [site]: best.parent } };
}

function chooseParents(graph: Graph, options: TreeOptions): Int32Array {
  const leaves = new Set(options.leaves);
  const mayBeParent = (site: number): boolean => !leaves.has(at(graph.names, site));
  const sites = [...graph.names.keys()];
  const eligible = sites.some(mayBeParent) ? sites.filter(mayBeParent) : sites;
  const roots = options.root === undefined ? eligible : [numberOf(graph, options.root)];

  const grow = (byDepth: boolean, relaxation?: number): Int32Array => {
    const root = bestRoot(graph, roots, byDepth);
    const { parents } = cheapestPaths(graph, root, { byDepth });
    return liftAboveLeaves(relaxation ? relax(graph, parents, root, relaxation) : parents, root, mayBeParent);
  };
  const shortest = (): Int32Array => grow(false);
  const iterative = (): Int32Array => grow(true);
  const relaxed = (): Int32Array => grow(true, options.relaxation ?? DEFAULT_RELAXATION);
  const tuned = (): Int32Array => {
    if (graph.neighbours.every((neighbours) => neighbours.length === 0)) return shortest();
    return tune(allRoundTrips(graph), [shortest(), relaxed(), iterative()], mayBeParent);
  };
  return { shortest, iterative, relaxed, tuned }[options.algorithm]();
}

/** The root from which all paths together cost least. */
function bestRoot(graph: Graph, roots: number[], byDepth: boolean): number {
  let best = { root: NO_SITE, totalMs: Infinity };
  for (const root of roots) {
    const { costsMs } = cheapestPaths(graph, root, { byDepth });
    const totalMs = costsMs.reduce((sum, ms) => sum + (ms === Infinity ? UNREACHABLE_MS : ms), 0);
    if (totalMs < best.totalMs - TIE_MS) best = { root, totalMs };
  }
  return best.root;
}

/** A path may run through a site that must stay a leaf. The sites beyond it take the next ancestor instead. */
function liftAboveLeaves(
  parents: Int32Array,
  root: number,
  mayBeParent: (site: number) => boolean,
): Int32Array {
  return parents.map((parent, site) => {
    if (site === root) return NO_SITE;
    let above = parent;
    while (above !== NO_SITE && !mayBeParent(above)) above = at(parents, above);
    return above === NO_SITE ? root : above;
  });
}

function numberOf(graph: Graph, name: string): number {
  const site = graph.numbers.get(name);
  if (site === undefined) throw new UserError(`the network has no site named "${name}"`);
  return site;
}
