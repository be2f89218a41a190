// Networks and their location trees, for a user's own program.
import * as z from 'zod';
import { DEFAULT_TOPOLOGY } from '../emulator/package.ts';
import { type LoadOptions, loadFog } from '../resources/load.ts';
import type { Resource } from '../resources/resource.ts';
import { parsed } from '../site/documents.ts';
import { buildTree, TREE_ALGORITHMS, type TreeOptions } from '../topology/build-tree.ts';
import type { Network } from '../topology/network.ts';
import type { Tree } from '../topology/tree.ts';

export interface Topology {
  network: Network;
  /** The whole fog that the file describes, with every default filled in. */
  resources: Resource[];
  /** What had to be assumed or left out to read the file. */
  warnings: string[];
}

export type PlanOptions = Partial<TreeOptions>;

/** A caller may make the network by hand, and the algorithms do not end on a round trip that is missing or negative. */
const planInput = z.object({
  network: z.object({
    sites: z
      .array(z.object({ name: z.string() }))
      .refine(
        (sites) => new Set(sites.map(({ name }) => name)).size === sites.length,
        'two sites have one name',
      ),
    links: z.array(z.object({ from: z.string(), to: z.string(), rttMs: z.number().min(0) })),
    routing: z.enum(['shortest', 'direct']).optional(),
  }),
  algorithm: z.enum(TREE_ALGORITHMS).default('tuned'),
  relaxation: z.number().min(1).optional(),
  leaves: z.array(z.string()).optional(),
});

/**
 * Reads resources in YAML, or GraphML, GML or a CSV matrix of round trips. With no file, gives the eight
 * French sites of `fogtree up`. A file that cannot be used is a `UserError`.
 */
export function readTopology(file: string = DEFAULT_TOPOLOGY, options: LoadOptions = {}): Promise<Topology> {
  return loadFog(file, options);
}

/** Plans the location tree, by default with the `tuned` algorithm. The same network gives the same tree. */
export function planTree(network: Network, options: PlanOptions = {}): Tree {
  const { algorithm } = parsed(planInput, { ...options, network });
  return buildTree(network, { ...options, algorithm });
}
