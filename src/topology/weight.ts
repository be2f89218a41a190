// Equation 2 of Confais, Parrein and Lebre: what iterative lookups cost in a tree.
import type { Routes } from './routes.ts';
import { ancestors, type Tree } from './tree.ts';

/**
 * The sum, over all sites, of the mean one-way distance to the first ancestor that knows of an object
 * held at one other site. As in the paper, distance runs along the tree and over each pair's own link.
 */
export function treeWeightMs(tree: Tree, routes: Routes): number {
  const chains = Object.keys(tree.parents).map((site) => ({ site, above: ancestors(tree, site) }));
  const sizes = new Map<string, number>();
  const sizeOf = (site: string): number => sizes.get(site) ?? 1;
  for (const { above } of chains) {
    for (const ancestor of above) sizes.set(ancestor, sizeOf(ancestor) + 1);
  }
  let weightMs = 0;
  for (const { site, above } of chains) {
    let [below, distanceMs] = [site, 0];
    for (const server of above) {
      distanceMs += (routes.link(below, server)?.rttMs ?? routes.rttMs(below, server)) / 2;
      weightMs += (distanceMs * (sizeOf(server) - sizeOf(below))) / (chains.length - 1);
      below = server;
    }
  }
  return weightMs;
}
