import { expect, test } from 'vitest';
import { plannedFog } from '../../test/support/operator.ts';
import { controlsOf, seenFromOutside } from './addresses.ts';

test('a site outside the cluster is given public addresses where there are any', async () => {
  const fog = plannedFog(['a', 'b', 'c']);
  const { sites, services } = fog.cluster;
  sites.put('shop', { spec: { external: { host: 'shop.example', peerPort: 7001 } } });
  sites.put('a', { metadata: { annotations: { 'fogtree.dev/public-host': 'a.example' } } });
  for (const [index, site] of ['a', 'b', 'c'].entries())
    services.put(`fogtree-peer-${site}`, { spec: { clusterIP: `10.0.0.${index}` } });
  services.put('fogtree-peer-b', { status: { loadBalancer: { ingress: [{ ip: '192.0.2.1' }] } } });
  const plan = await fog.run();
  const peers = ({ sites }) => sites.map(({ peer }) => peer);
  expect(peers(plan)).toEqual(['10.0.0.0:9001', '10.0.0.1:9001', '10.0.0.2:9001', 'shop.example:7001']);
  expect(peers(seenFromOutside(fog.cluster, plan))).toEqual([
    'a.example:9001',
    '192.0.2.1:9001',
    '10.0.0.2:9001',
    'shop.example:7001',
  ]);
  expect(controlsOf(fog.cluster, fog.decision.positions.get('shop'))).toMatchObject([
    { url: 'https://shop.example:9443', external: true },
  ]);
});
