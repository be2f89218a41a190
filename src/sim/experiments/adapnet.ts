// Adapnet at the paper's scale, on the mesh, walks, replicas and super-peers that live sites use.
import { TOLERANCE } from '../../placement/adaptive/replicas.ts';
import { answering } from './adapnet/answering.ts';
import { churn } from './adapnet/churn.ts';
import { convergence } from './adapnet/convergence.ts';
import { rarity } from './adapnet/rarity.ts';
import { combined, defineExperiment } from './experiment.ts';
import { decimal, listOf, parameter, whole } from './parameters.ts';

export const experiment = defineExperiment({
  paper:
    'Bonnel, Ménier and Marteau, "Spiral Walk on Triangular Meshes: Adaptive Replication in Data P2P Networks"',
  example: 'fogtree experiment adapnet --quick --radii 4,8 --out results',
  parameters: {
    levels: parameter('the meshes have 10 × 4^levels + 2 nodes', whole(2, 7), 6, 4),
    radii: parameter(
      'repulsion radii; the largest serves the other parts',
      listOf(whole(1, 100)),
      [15, 30],
      [4, 8],
    ),
    scouts: parameter("nodes that a replica scouts in a round: the paper's t", whole(1, 256), 4),
    churnScouts: parameter('the same, under churn', whole(1, 256), 16, 8),
    tolerances: parameter(
      "the crowding that a replica bears: the paper's maxScore; churn tries each",
      listOf(decimal(0, 100)),
      [TOLERANCE, 0.05],
    ),
    rounds: parameter('rounds in which to converge', whole(5, 1_000), 30, 15),
    trials: parameter('trials of convergence', whole(1, 100), 3, 2),
    rarityNodes: parameter('nodes for rare and popular objects', whole(100, 200_000), 10_000, 600),
    objects: parameter('rare and popular objects', whole(20, 10_000), 60, 30),
    searchNodes: parameter('nodes for search', whole(100, 500_000), 100_000, 5_000),
    mostSubPeers: parameter('the most nodes that any super-peer manages', whole(1, 1_000), 1_000, 100),
    queries: parameter('queries for each curve', whole(1, 100_000), 2_000, 200),
  },
  async run(values, context) {
    const { levels, radii, scouts, tolerances, rounds, trials, objects, queries, mostSubPeers } = values;
    const rule = { radius: Math.max(...radii), scouts, tolerance: tolerances[0] ?? TOLERANCE };
    const nodes = 10 * 4 ** levels + 2;
    return combined([
      await convergence({ levels, radii, rounds, trials, scouts, tolerance: rule.tolerance }, context),
      await churn({ nodes, tolerances, radius: rule.radius, scouts: values.churnScouts }, context),
      await rarity({ ...rule, nodes: values.rarityNodes, objects }, context),
      await answering({ ...rule, nodes: values.searchNodes, queries, mostSubPeers }, context),
    ]);
  },
});
