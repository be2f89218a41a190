import { expect, test } from 'vitest';
import { mirrorOf } from '../../../test/support/operator.ts';
import { advanceUpgrade } from './upgrade.ts';

test('no second pod goes while the watch has yet to show that the first is going', async () => {
  const positions = new Map(['near', 'deep'].map((name, depth) => [name, { name, depth, state: 'active' }]));
  const conditions = [{ type: 'Ready', status: 'True', lastTransitionTime: new Date(0).toISOString() }];
  const watched = [...positions.keys()].map((site) => ({
    metadata: { name: `fogtree-site-${site}-0`, labels: { 'controller-revision-hash': 'old' } },
    status: { conditions },
  }));
  const live = structuredClone(watched);
  const going = () =>
    live.filter(({ metadata }) => metadata.deletionTimestamp).map(({ metadata }) => metadata.name);
  const cluster = {
    sites: mirrorOf(),
    statefulSets: mirrorOf(),
    podsOf: (set) => watched.filter(({ metadata }) => metadata.name === `${set}-0`),
    api: {
      list: async () => ({ items: live }),
      async remove(_kind, { metadata: { name } }) {
        live.find(({ metadata }) => metadata.name === name).metadata.deletionTimestamp = 'now';
      },
    },
  };
  const release = (site, updateRevision) =>
    cluster.statefulSets.put(`fogtree-site-${site}`, {
      metadata: { generation: 1 },
      status: { observedGeneration: 1, updateRevision },
    });

  release('near', 'new');
  release('deep', 'old');
  await advanceUpgrade(cluster, positions, () => []);
  expect(going()).toEqual(['fogtree-site-near-0']);

  // The deeper site now comes first.
  release('deep', 'new');
  expect(await advanceUpgrade(cluster, positions, () => [])).toMatchObject({
    waitingFor: 'fogtree-site-near',
  });
  expect(going()).toEqual(['fogtree-site-near-0']);
});
