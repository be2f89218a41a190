// The relaxation of Confais, Parrein and Lebre: a deeper tree, bought with a bounded rise in total latency.
import { at, type Graph, linkBetween, NO_SITE, TIE_MS } from './graph.ts';

/** What equation 1 needs to know of a tree, by site. */
interface Survey {
  depths: number[];
  /** Equation 1: the time to ask every ancestor in turn. */
  costsMs: number[];
  /** The sites in the subtree, its top included. */
  sizes: number[];
  /** The sum of the tree paths from the site to each one below it. */
  spansMs: number[];
  /** The site's place in a depth-first walk, in which a subtree is one unbroken run. */
  ranks: number[];
}

/**
 * Moves sites to deeper places, the cheapest move first, while the sum of equation 1 over all sites
 * stays within `factor` times what it was. Every move deepens the tree, so the loop ends.
 */
export function relax(graph: Graph, start: Int32Array, root: number, factor: number): Int32Array {
  const parents = start.slice();
  let tree = survey(graph, parents, root);
  let budgetMs = (factor - 1) * tree.costsMs.reduce((sum, costMs) => sum + costMs, 0);
  for (;;) {
    const move = cheapestMove(graph, parents, tree);
    if (!move || move.riseMs >= budgetMs - TIE_MS) return parents;
    budgetMs -= move.riseMs;
    parents[move.site] = move.parent;
    tree = survey(graph, parents, root);
  }
}

function cheapestMove(
  graph: Graph,
  parents: Int32Array,
  { depths, costsMs, sizes, spansMs, ranks }: Survey,
): { site: number; parent: number; riseMs: number } | undefined {
  let best = { site: NO_SITE, parent: NO_SITE, riseMs: Infinity };
  graph.neighbours.forEach((neighbours, site) => {
    if (parents[site] === NO_SITE) return;
    for (const { site: parent, rttMs } of neighbours) {
      const depth = at(depths, parent) + 1;
      const descent = depth - at(depths, site);
      if (descent <= 0) continue;
      const offset = at(ranks, parent) - at(ranks, site);
      if (offset > 0 && offset < at(sizes, site)) continue;
      // The whole subtree pays the site's own rise, and each link inside it counts `descent` more times.
      const ownRiseMs = at(costsMs, parent) + rttMs * depth - at(costsMs, site);
      const riseMs = ownRiseMs * at(sizes, site) + descent * at(spansMs, site);
      if (riseMs < best.riseMs - TIE_MS) best = { site, parent, riseMs };
    }
  });
  return best.site === NO_SITE ? undefined : best;
}

function survey(graph: Graph, parents: Int32Array, root: number): Survey {
  const zeros = (): number[] => graph.names.map(() => 0);
  const tree = { depths: zeros(), costsMs: zeros(), sizes: zeros(), spansMs: zeros(), ranks: zeros() };
  const children = graph.names.map((): number[] => []);
  parents.forEach((parent, site) => {
    children[parent]?.push(site);
  });
  let visited = 0;
  const visit = (site: number): void => {
    tree.ranks[site] = visited++;
    for (const child of at(children, site)) {
      const rttMs = linkBetween(graph, site, child)?.rttMs ?? 0;
      tree.depths[child] = at(tree.depths, site) + 1;
      tree.costsMs[child] = at(tree.costsMs, site) + rttMs * at(tree.depths, child);
      visit(child);
      tree.spansMs[site] = at(tree.spansMs, site) + at(tree.spansMs, child) + rttMs * at(tree.sizes, child);
    }
    tree.sizes[site] = visited - at(tree.ranks, site);
  };
  visit(root);
  return tree;
}
