// Edits of a running fog: good, bad, and behind the operator's back.
import { expect, test } from 'vitest';
import { until } from '../../rig/until.ts';
import { benchOperator } from '../rig/bench.ts';
import { type Fog, isReady, resource } from '../rig/fog.ts';
import { MANIFEST } from '../rig/release.ts';
import {
  editLinks,
  epochAt,
  expectObject,
  expectRoundTrip,
  NETWORK,
  SITES,
  untilCondition,
  untilReplaced,
  untilSettled,
  write,
} from './checks.ts';

export function changeSteps(fog: Fog): void {
  const { kubectl, get, list, apply, patch } = fog;
  const restore = () => kubectl('apply', `--filename=${MANIFEST}`);
  const placesOf = (sites) =>
    sites.map(({ metadata, status }) => [metadata.name, status.parent, status.epoch]);

  async function addSite(name: string, spec: object = {}) {
    await apply(resource('FogSite', name, spec));
    await editLinks(fog, (links) => [...links, { from: 'paris', to: name, rttMs: 3 }]);
    return (await untilSettled(fog, SITES.length + 1)).find(({ metadata }) => metadata.name === name);
  }

  async function removeSite(name: string) {
    await kubectl('delete', 'fogsite', name, '--timeout=4m');
    await restore();
    await untilSettled(fog);
    await until(`the pods of ${name} to go`, async () => {
      return (await list('pods', `--selector=fogtree.dev/site=${name}`)).length === 0;
    });
  }

  test('the operator benchmark runs', async () => {
    const report = JSON.parse(await benchOperator(fog, ['--sites=6', '--changes=2', '--json']));
    expect(report.linkChange).toMatchObject({
      sites: SITES.length,
      timesMs: [expect.any(Number), expect.any(Number)],
    });
    expect(report.manySites).toMatchObject({ sites: 6, statefulSets: 6 });
    expect(report.manySites.peakMemoryBytes).toBeGreaterThan(20e6);
    expect(report.targets).toHaveLength(3);
  });

  test('a link change gives running pods a new tree, with no restart', async () => {
    await untilSettled(fog);
    const pods = await fog.incarnations();
    const before = await epochAt(fog, 'strasbourg');
    await editLinks(fog, (links) =>
      links.map((link) =>
        link.to === 'strasbourg' ? { from: 'toulouse', to: 'strasbourg', rttMs: 2 } : link,
      ),
    );
    await untilSettled(fog);

    expect((await get('fogsite', 'strasbourg')).status).toMatchObject({ parent: 'toulouse', parentRttMs: 2 });
    for (const site of SITES) expect(await epochAt(fog, site)).toBeGreaterThan(before);
    await expectRoundTrip(await fog.s3('strasbourg'), await fog.s3('rennes'));
    expect(await fog.incarnations()).toEqual(pods);
    await restore();
  });

  test('a bad resource gets a condition that names the cause, and the last good plan stays', async () => {
    const before = placesOf(await untilSettled(fog));
    await editLinks(fog, (links) => [...links, { from: 'lyon', to: 'atlantis', rttMs: 1 }]);

    const { reason, message } = await untilCondition(fog, 'fognetwork', NETWORK, 'Accepted', 'False');
    expect([reason, message]).toEqual(['UnknownSite', expect.stringContaining('atlantis')]);
    await until('an event', async () =>
      (await kubectl('events', `--for=fognetwork/${NETWORK}`)).includes('atlantis'),
    );
    expect(placesOf(await fog.untilReady(SITES.length))).toEqual(before);
    await expectRoundTrip(await fog.s3('paris'), await fog.s3('nice'));

    await restore();
    await untilCondition(fog, 'fognetwork', NETWORK, 'Accepted', 'True');
  });

  test('deleted and edited objects are repaired', async () => {
    const credentials = await fog.credentialsOf('demo');
    const { spec } = await get('service', 'fogtree-site-paris');
    await patch('service', 'fogtree-site-paris', { spec: { selector: { 'fogtree.dev/site': 'nowhere' } } });
    await kubectl('delete', '--wait=false', 'secret/fogtree-key-demo', 'service/fogtree-peer-nice');
    await kubectl('scale', 'statefulset/fogtree-site-rennes', '--replicas=0');

    await until('the repairs', async () => {
      expect((await get('service', 'fogtree-site-paris')).spec.selector).toEqual(spec.selector);
      expect(await fog.credentialsOf('demo')).toEqual(credentials);
      const rennes = await get('statefulset', 'fogtree-site-rennes');
      expect(rennes).toMatchObject({
        spec: { replicas: 1 },
        status: { observedGeneration: rennes.metadata.generation },
      });
      await get('service', 'fogtree-peer-nice');
    });
    await until(
      'every pod to be Ready',
      async () => (await fog.sitePods()).filter(isReady).length === SITES.length,
    );
    await untilSettled(fog);
    // Nice has a new address now.
    await expectRoundTrip(await fog.s3('nice'), await fog.s3('rennes'));
    await expectRoundTrip(await fog.s3('paris'), await fog.s3('nice'));
  });

  test('a new site joins and reads what came before it, and no other restarts', async () => {
    await untilSettled(fog);
    const pods = await fog.incarnations();
    expect((await addSite('lille')).status).toMatchObject({ parent: 'paris', parentRttMs: 3 });
    await expectObject(await fog.s3('lille'), 'first', 'hello from Strasbourg');
    expect(await fog.incarnations()).toMatchObject(pods);
  });

  test('a deleted site drains before its finalizer lets it go, and its volume stays', async () => {
    const lille = await fog.s3('lille');
    const onlyThere: string[] = [];
    while (onlyThere.length < 10) onlyThere.push(await write(lille));
    expect((await get('fogsite', 'lille')).metadata.finalizers).toContain('fogtree.dev/drain');

    await removeSite('lille');
    const reader = await fog.s3('toulouse');
    for (const key of onlyThere) await expectObject(reader, key, key);
    expect((await get('persistentvolumeclaim', 'fogtree-site-lille')).status.phase).toBe('Bound');
  });

  test("a site's two nodes share a Redis that the operator deploys, and that may restart", async () => {
    expect((await addSite('reims', { nodes: 2 })).status.nodes).toBe('2/2');
    const redis = await get('pod', 'fogtree-redis-reims-0');
    expect(isReady(redis)).toBe(true);
    const node = async (index: number) =>
      fog.s3At((await get('pod', `fogtree-site-reims-${index}`)).status.podIP);
    const [first, second] = [await node(0), await node(1)];

    // Too large for the catalogue, so that it goes through the shared volume.
    const large = 'champagne '.repeat(300_000);
    await until('the large write', () => first.put('demo', 'large', large));
    expect((await second.read('demo', 'large')) === large).toBe(true);
    const key = await write(second);

    await kubectl('delete', 'pod', redis.metadata.name, '--wait=false');
    await untilReplaced(fog, redis);
    await expectObject(first, key, key);
    await expectRoundTrip(await fog.s3('reims'), await fog.s3('nice'));
    await removeSite('reims');
  });
}
