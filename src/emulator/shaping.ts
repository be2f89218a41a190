// The paths of a local fog, with the faults that are in force.
import { pairOf } from '../resources/links.ts';
import { type Path, pathsOf } from '../resources/paths.ts';
import type { Network } from '../topology/network.ts';

export type Pair = [string, string];

export interface Faults {
  /** Their own traffic stops. What only crosses their place in the network still passes. */
  isolated: string[];
  /** Nothing passes between the two, by any route. */
  cuts: Pair[];
  /** Links that carry nothing, so traffic goes round them if it can. Absent if there are none. */
  downLinks?: Pair[];
}

export const NO_FAULTS: Faults = { isolated: [], cuts: [] };

export function keyOf([from, to]: Pair): string {
  return pairOf({ from, to });
}

export function shapePaths(network: Network, { isolated, cuts, downLinks = [] }: Faults = NO_FAULTS): Path[] {
  const [cut, down] = [new Set(cuts.map(keyOf)), new Set(downLinks.map(keyOf))];
  return pathsOf(network, (link) => down.has(pairOf(link))).map((path) => {
    const { from, to } = path;
    const isFaulty = isolated.includes(from) || isolated.includes(to) || cut.has(pairOf(path));
    return from !== to && isFaulty ? { ...path, blocked: true } : path;
  });
}
