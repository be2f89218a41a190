import { afterEach, expect, test, vi } from 'vitest';
import { plannedFog } from '../../../test/support/operator.ts';
import { isRival } from '../couriers.ts';
import { secretText } from '../kube/objects.ts';
import { reconcileKey } from './keys.ts';

const SITES = ['lyon', 'nice', 'paris'];
const states = (plan) => Object.fromEntries(plan.sites.map(({ name, state }) => [name, state]));
const keyIds = (plan) =>
  plan.keys.flatMap(({ credentials }) => credentials.map(({ accessKeyId }) => accessKeyId));

async function running() {
  const fog = plannedFog(SITES);
  fog.cluster.keys.put('app');
  return { fog, cluster: fog.cluster, first: await fog.run() };
}

afterEach(() => vi.useRealTimers());

test('at rest, and across a change of leader, neither the plan nor the saved state changes', async () => {
  const { fog, cluster, first } = await running();
  const saved = cluster.secrets.get('fogtree-state').data;
  expect(states(first)).toEqual({ lyon: 'active', nice: 'active', paris: 'active' });
  expect(await fog.run(60)).toBe(first);
  fog.restart();
  expect(await fog.run(60)).toEqual(first);
  expect(cluster.secrets.get('fogtree-state').data).toEqual(saved);
  expect(JSON.parse(secretText(cluster.secrets.get('fogtree-plan'), 'plan.json'))).toEqual(first);
});

test('a plan that could not be saved is given to nobody', async () => {
  const { fog, cluster, first } = await running();
  cluster.keys.drop('app');
  vi.spyOn(cluster, 'ensure').mockRejectedValueOnce(new Error('etcd is full'));
  await expect(fog.run(1)).rejects.toThrow('etcd is full');
  expect(await fog.run(1)).toMatchObject({ epoch: first.epoch + 1, keys: [] });
});

test('the standby takes over from a root that is silent past the grace period, and not before', async () => {
  const { fog, first } = await running();
  fog.silent.add(first.root);
  expect(await fog.run(29)).toBe(first);
  const next = await fog.run(3);
  expect([next.root, states(next)[first.root]]).toEqual([first.standby, 'down']);
});

test('a deleted site stays until it says that it has drained, however long it is silent', async () => {
  const { fog } = await running();
  fog.remove('nice');
  fog.says.nice = { drain: { done: false } };
  expect(states(await fog.run()).nice).toBe('draining');
  fog.silent.add('nice');
  expect(states(await fog.run(100)).nice).toBe('draining');
  fog.cluster.secrets.drop('fogtree-state');
  fog.cluster.sites.put('nice', { status: { state: 'draining' } });
  fog.restart();
  expect(states(await fog.run()).nice).toBe('draining');
  fog.silent.clear();
  fog.says.nice = { drain: { done: true } };
  expect(states(await fog.run())).toEqual({ lyon: 'active', paris: 'active' });
});

test('force needs a deletion, and a site that was never up needs no force', async () => {
  const { fog, cluster } = await running();
  const force = { 'fogtree.dev/force-remove': 'true' };
  fog.silent.add('nice').add('typo');
  cluster.sites.put('typo');
  cluster.sites.put('nice', { metadata: { annotations: force } });
  expect(states(await fog.run())).toMatchObject({ nice: 'active', typo: 'joining' });
  fog.remove('nice', force);
  fog.remove('typo');
  expect(Object.keys(states(await fog.run()))).toEqual(['lyon', 'paris']);
});

async function deleteEverySite(fog) {
  for (const site of SITES) fog.remove(site);
  expect(await fog.run(1)).toBeUndefined();
  for (const site of SITES) fog.cluster.sites.drop(site);
  await fog.run();
  fog.restart();
}

test('a fog that is deleted whole does not drain, and comes back with its root even if applied slowly', async () => {
  const { fog, cluster, first } = await running();
  await deleteEverySite(fog);
  for (const site of SITES) {
    expect(await fog.run()).toBeUndefined();
    cluster.sites.put(site);
  }
  expect(await fog.run()).toMatchObject({ root: first.root, standby: first.standby, term: first.term });
});

test('another fog in its place starts afresh, once the old sites have had time to return', async () => {
  const { fog, cluster } = await running();
  await deleteEverySite(fog);
  cluster.sites.put('oslo');
  expect(await fog.run(15)).toBeUndefined();
  expect(fog.decision.waitingFor).toContain('lyon, nice, paris');
  expect(await fog.run(1)).toMatchObject({ epoch: 1, root: 'oslo' });
});

test("with its state lost, the operator goes above the sites' plan, and keeps their root and keys", async () => {
  const { fog, cluster, first } = await running();
  await reconcileKey(cluster, cluster.keys.get('app'), fog.decision.memory.rings[0].ring, true);
  const others = SITES.filter((site) => site !== first.root);
  const [root, standby] = others;
  const sites = first.sites.map((site) => ({ ...site, parent: site.name === root ? null : root }));
  const held = { ...first, epoch: 40, term: 33, root, standby, sites };
  cluster.secrets.drop('fogtree-state');
  fog.restart();
  expect(isRival(held, await fog.run(1))).toBe(true);
  fog.planning.noteRival(held);
  const next = await fog.run();
  expect([isRival(held, next), next.root, next.standby, keyIds(next)]).toEqual([
    false,
    root,
    standby,
    keyIds(first),
  ]);
});

test('a rotation reaches the Secret only after the sites, and the former key ends with the overlap', async () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  const { fog, cluster, first } = await running();
  const handOut = async (sitesKnowIt) => {
    await reconcileKey(cluster, cluster.keys.get('app'), fog.decision.memory.rings[0].ring, sitesKnowIt);
    return secretText(cluster.secrets.get('fogtree-key-app'), 'AWS_ACCESS_KEY_ID');
  };
  const [old] = keyIds(first);
  expect(await handOut(false)).toBe(old);
  cluster.keys.put('app', { spec: { rotation: { generation: 2, overlap: '10m' } } });
  const [fresh, ...rest] = keyIds(await fog.run());
  expect([rest, await handOut(false), await handOut(true)]).toEqual([[old], old, fresh]);
  vi.advanceTimersByTime(600_000);
  expect(keyIds(await fog.run())).toEqual([fresh]);
});

test('a key is revoked by its deletion even if it is made again at once, or a finalizer holds it', async () => {
  const { fog, cluster, first } = await running();
  await reconcileKey(cluster, cluster.keys.get('app'), fog.decision.memory.rings[0].ring, true);
  cluster.keys.drop('app');
  cluster.keys.put('app');
  const again = keyIds(await fog.run());
  expect(again).toHaveLength(1);
  expect(again).not.toEqual(keyIds(first));
  cluster.keys.put('app', { metadata: { deletionTimestamp: '2030-01-01T00:00:00Z' } });
  expect(keyIds(await fog.run())).toEqual([]);
});

test('a site keeps its address while its Service is missing', async () => {
  const { fog, cluster } = await running();
  cluster.services.put('fogtree-peer-lyon', { spec: { clusterIP: 'fd00::7' } });
  const plan = await fog.run();
  expect(plan.sites[0]).toMatchObject({ peer: '[fd00::7]:9001', dns: '[fd00::7]:9053' });
  cluster.services.drop('fogtree-peer-lyon');
  expect(await fog.run()).toBe(plan);
});
