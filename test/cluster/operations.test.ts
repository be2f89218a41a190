// The life of a small fog with no declared links: keys, growth, an outside site, failover, loss, and its end.
// The tests run in order, and each leaves the fog Ready for the next.
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { startDaemon, stopDaemon, writeConfig } from '../rig/daemons.ts';
import { PROJECT } from '../rig/programs.ts';
import { until } from '../rig/until.ts';
import { conditionOf, resource } from './rig/fog.ts';
import { NODE_ADDRESS, NODE_NAME } from './rig/layout.ts';
import { startOwnRedis } from './rig/own-redis.ts';
import { useSecureFog } from './rig/secure-fog.ts';

const fog = useSecureFog('operations');
const { kubectl, get, apply, patch, untilItIsReady, untilItSays } = fog;
const SITES = ['east', 'hub', 'west'];
const FOG = [
  resource('FogNetwork', 'net', { failoverGrace: '15s' }),
  ...SITES.map((site) => resource('FogSite', site, { storage: '1Gi' })),
  resource('FogBucket', 'demo'),
  resource('FogKey', 'demo', { buckets: [{ name: '*', access: 'read-write' }] }),
];

const network = async () => (await untilItIsReady('fnet', 'net')).status;
const reads = (site: string, bucket: string, key: string) =>
  until(`${site} to read ${key}`, async () => (await fog.s3(site)).read(bucket, key));

async function untilRefusedEverywhere(credentials) {
  for (const site of SITES) {
    const s3 = await fog.s3(site, credentials);
    const outcome = () => s3.read('demo', 'first').catch(({ name }) => name);
    // Well short of the minute that a kubelet may take to bring the plan by itself.
    await until(`${site} to refuse the key`, async () => (await outcome()) === 'InvalidAccessKeyId', {
      timeoutMs: 20_000,
    });
  }
}

let shopHasStarted = false;
afterAll(() => (shopHasStarted ? stopDaemon(fog.sandbox, 'shop') : undefined));

beforeAll(async () => {
  await fog.install();
  await apply(...FOG);
});

test('with no links declared, the tree is built on measured round trips', async () => {
  await fog.untilReady(3);
  await until('measured links', async () => (await network()).links >= 2);
  const leaves = (await fog.untilReady(3)).filter(({ status }) => status.parent);
  expect(leaves.map(({ status }) => status.parentRttMs > 0)).toEqual([true, true]);
});

test('S3 is served over HTTPS, at each site and at the local Service, and is logged', async () => {
  await (await fog.s3('west')).put('demo', 'first', 'from west');
  expect(await reads('east', 'demo', 'first')).toBe('from west');
  const local = new URL((await get('configmap', 'fogtree-local')).data.AWS_ENDPOINT_URL).hostname;
  expect(await (await fog.s3At(local, await fog.credentialsOf('demo'))).read('demo', 'first')).toBe(
    'from west',
  );
  await until('the access log', async () =>
    /PutObject.*first|first.*PutObject/.test(await kubectl('logs', 'fogtree-site-west-0')),
  );
  expect(await fog.helm('test', 'fogtree', '--logs')).toContain('read them at west');
});

test('a rotated key overlaps with its successor, and a deleted one is refused everywhere', async () => {
  await apply(resource('FogKey', 'app', { buckets: [{ name: 'demo' }] }));
  const rotate = async (generation: number, overlap: string) => {
    await patch('fkey', 'app', { spec: { rotation: { generation, overlap } } });
    const { status } = await untilItIsReady('fkey', 'app');
    return { ...(await fog.credentialsOf('app')), overlapEndsAt: status.overlapEndsAt };
  };
  const readWith = async (credentials) => (await fog.s3('east', credentials)).read('demo', 'first');

  const first = await rotate(1, '1h');
  const second = await rotate(2, '1h');
  expect(second.accessKeyId).not.toBe(first.accessKeyId);
  expect(Date.parse(second.overlapEndsAt) - Date.now()).toBeGreaterThan(50 * 60_000);
  expect([await readWith(first), await readWith(second)]).toEqual(['from west', 'from west']);

  const third = await rotate(3, '2s');
  await untilRefusedEverywhere(first);
  await untilRefusedEverywhere(second);
  expect(await readWith(third)).toBe('from west');
  await kubectl('delete', 'fkey', 'app');
  await untilRefusedEverywhere(third);
});

test('a larger size grows the claim with no restart, and a smaller one is refused', async () => {
  const before = await fog.incarnations();
  const asked = async () => (await get('pvc', 'fogtree-site-hub')).spec.resources.requests.storage;
  await patch('fsite', 'hub', { spec: { storage: '3Gi' } });
  await until('the claim to grow', async () => (await asked()) === '3Gi');
  await patch('fsite', 'hub', { spec: { storage: '2Gi' } });
  await untilItSays('fsite', 'hub', 'Provisioned', 'CannotResize');
  expect([await asked(), await fog.incarnations()]).toEqual(['3Gi', before]);
});

test('an operator that has lost its state takes the root and the keys from what is running', async () => {
  const [before, credentials] = [await network(), await fog.credentialsOf('demo')];
  await kubectl('scale', 'deployment/fogtree-operator', '--replicas=0');
  await kubectl(
    'wait',
    '--for=delete',
    'pods',
    '--selector=app.kubernetes.io/component=operator',
    '--timeout=2m',
  );
  await kubectl('delete', 'secret', 'fogtree-state', 'fogtree-plan');
  await kubectl('scale', 'deployment/fogtree-operator', '--replicas=1');
  await until('a plan above the last', async () => (await network()).epoch > before.epoch);
  expect((await network()).root).toBe(before.root);
  expect(await (await fog.s3('hub', credentials)).keys('demo')).toEqual(['first']);
});

test('past the grace period the standby is the root, and listings return', async ({ onTestFinished }) => {
  const { root, standby } = await network();
  onTestFinished(() => kubectl('uncordon', NODE_NAME).then(() => {}));
  await kubectl('cordon', NODE_NAME);
  await kubectl('delete', 'pod', `fogtree-site-${root}-0`);
  const down = await untilItSays('fsite', root, 'Ready', 'Down');
  expect(down.status.parent).toBeDefined();
  await until('the new root', async () => (await get('fnet', 'net')).status.root === standby);
  const third = await fog.s3(SITES.find((site) => site !== root && site !== standby));
  expect(await until('a listing', () => third.keys('demo'))).toEqual(['first']);
  await third.put('demo', 'meanwhile', 'while the root was away');

  await kubectl('uncordon', NODE_NAME);
  await fog.untilReady(3);
  expect(await reads(root, 'demo', 'meanwhile')).toBe('while the root was away');
});

test('a mobile site outside the cluster starts from its Secret, and joins as a leaf', async () => {
  await apply(
    resource('FogSite', 'shop', { mobile: true, external: { host: NODE_ADDRESS, peerPort: 7001 } }),
  );
  const { data } = await until('its Secret', () => get('secret', 'fogtree-site-shop'));
  for (const [file, text] of Object.entries(data)) writeConfig(fog.sandbox, `shop/${file}`, atob(text));
  const config = join(fog.sandbox.directory, 'shop/config.json');
  const fogtree = [
    process.execPath,
    join(PROJECT, 'node_modules/tsx/dist/cli.mjs'),
    join(PROJECT, 'src/cli/main.ts'),
  ];
  startDaemon(fog.sandbox, 'shop', [...fogtree, 'site', '--config', config]);
  shopHasStarted = true;

  const sites = await fog.untilReady(4);
  expect(sites.map(({ status }) => status.parent)).not.toContain('shop');
  expect(await fog.sitePods()).toHaveLength(3);
  const shop = await fog.s3At(NODE_ADDRESS, await fog.credentialsOf('demo'));
  expect(await shop.read('demo', 'first')).toBe('from west');
  await shop.put('demo', 'shared', 'from the shop');
  await shop.put('demo', 'only-there', 'never read elsewhere');
  expect(await reads('hub', 'demo', 'shared')).toBe('from the shop');
  const hub = await fog.s3('hub');
  await until('the root to know of it', async () => (await hub.keys('demo')).includes('only-there'));
});

test('a site that is gone for good stalls its drain until forced; status counts what is short and lost', async () => {
  await apply(
    resource('FogBucket', 'everywhere', { placement: { policy: 'copies', copies: 4 } }),
    resource('FogBucket', 'till', { home: 'shop' }),
  );
  await untilItIsReady('fbucket', 'till');
  await untilItIsReady('fbucket', 'everywhere');
  await stopDaemon(fog.sandbox, 'shop', 'SIGKILL');
  await (await fog.s3('west')).put('everywhere', 'short', 'one copy short');
  expect((await untilItSays('fnet', 'net', 'Durable', 'ShortOfCopies')).status.shortOfCopies).toBe(1);

  await kubectl('delete', 'fsite', 'shop', '--wait=false');
  const stalled = await untilItSays('fsite', 'shop', 'Ready', 'DrainStalled');
  expect(conditionOf(stalled, 'Ready').message).toContain('fogtree.dev/force-remove');
  await kubectl('annotate', 'fsite', 'shop', 'fogtree.dev/force-remove=true');
  await fog.untilReady(3);
  expect(SITES).toContain((await untilItSays('fbucket', 'till', 'Accepted', 'Rehomed')).status.home);
  await until('a write to its bucket', async () => (await fog.s3('west')).put('till', 'receipt', 'rehomed'));
  await untilItSays('fnet', 'net', 'Durable', 'ObjectsLost');
  await until('one lost object', async () => (await get('fnet', 'net')).status.lostObjects === 1);
  expect(await reads('east', 'demo', 'shared')).toBe('from the shop');
});

test('deleting every resource keeps the objects, but for a volume that was marked', async () => {
  await (await fog.s3('east')).put('demo', 'kept', 'on the volume');
  await apply(resource('FogSite', 'spare', { nodeSelector: { matches: 'no-node' } }));
  await until('its claim', () => get('pvc', 'fogtree-site-spare'));
  await kubectl('annotate', 'fsite', 'spare', 'fogtree.dev/delete-volume=true');
  await kubectl('delete', 'fog', '--all', '--timeout=2m');
  await until('the pods to end', async () => (await fog.sitePods()).length === 0);
  await until('only the marked claim to go', async () => (await fog.list('pvc')).length === 3);

  await apply(...FOG);
  await fog.untilReady(3);
  expect(await reads('west', 'demo', 'kept')).toBe('on the volume');
});

test("two nodes share a Redis of the user's", async () => {
  const redis = await startOwnRedis(fog);
  await apply(resource('FogSite', 'pair', { nodes: 2, redis }));
  await untilItIsReady('fsite', 'pair');
  const [first, second] = await Promise.all(
    [0, 1].map(async (node) => {
      const { status } = await get('pod', `fogtree-site-pair-${node}`);
      return fog.s3At(status.podIP, await fog.credentialsOf('demo'), 'fogtree-site-pair');
    }),
  );
  await first.put('demo', 'paired', 'at the first node');
  expect(await second.read('demo', 'paired')).toBe('at the first node');
  expect(await kubectl('get', 'statefulsets', '-o=name')).not.toContain('redis');
});

test('the finalizers do not hold up the deletion of the namespace', async () => {
  await kubectl('delete', 'namespace', fog.namespace, '--timeout=3m');
  expect(await kubectl('get', 'namespaces', '-o=name')).not.toContain(fog.namespace);
});
