// What `up` does as sites fail, join and leave. The tests tell one story, in order, on one fog.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { eventually, manifest, startTestFog, THREE_SITES, topology } from '../support/fog.ts';

const network = { failoverGrace: '2s' };

let fog;

beforeAll(async () => {
  fog = await startTestFog({ topology: topology(THREE_SITES) });
  await fog.s3('west').createBucket('shared');
  await eventually(() =>
    Promise.all(['west', 'hub', 'east'].map((site) => fog.s3(site).put('shared', site, `from ${site}`))),
  );
  await fog.settled();
});
afterAll(() => fog?.stop());

const text = async (site, bucket, key) => String((await fog.s3(site).get(bucket, key)).body);
const parents = async () =>
  Object.fromEntries((await fog.status()).sites.map(({ name, parent }) => [name, parent]));

test('a root that is cut off is replaced after the grace period, and fenced', async () => {
  await fog.fault({ type: 'isolate', site: 'hub' });
  await fog.apply(topology(THREE_SITES, { network }));
  expect(await text('east', 'shared', 'west')).toBe('from west');
  await eventually(async () => expect(await parents()).toMatchObject({ west: null, east: 'west' }));
  await eventually(async () => expect(await fog.s3('east').list('shared')).toEqual(['east', 'hub', 'west']));
  await fog.s3('east').put('shared', 'claim', 'east', { 'if-none-match': '*' });
  await expect(fog.s3('hub').put('shared', 'claim', 'hub', { 'if-none-match': '*' })).rejects.toMatchObject({
    status: 503,
  });
  await fog.s3('hub').put('shared', 'meanwhile', 'written alone');

  await fog.fault({ type: 'heal' });
  await fog.apply(topology(THREE_SITES));
  expect((await fog.settled()).root).toBe('west');
  await eventually(async () => expect(await text('east', 'shared', 'meanwhile')).toBe('written alone'));
});

test('a killed site starts again on its ports, with its data', async () => {
  const { s3, pid } = fog.info().sites.east;
  await fog.s3('east').put('shared', 'last-words', 'acknowledged');
  await fog.fault({ type: 'kill', site: 'east' });
  expect(fog.info().sites.east.pid).toBeNull();
  await fog.fault({ type: 'start', site: 'east' });
  expect(fog.info().sites.east).toMatchObject({ s3, pid: expect.any(Number) });
  expect(fog.info().sites.east.pid).not.toBe(pid);
  await eventually(async () => expect(await text('hub', 'shared', 'last-words')).toBe('acknowledged'));
});

test('a mobile site joins as a leaf, and moves without moving another or failing a read', async () => {
  const parkedAt = (site) =>
    topology([...THREE_SITES, ['van', site, 1]], { sites: { van: { mobile: true } } });
  await fog.settled();
  const before = await parents();
  await fog.apply(parkedAt('east'));
  expect(await parents()).toEqual({ ...before, van: 'east' });
  await fog.settled();
  await fog.s3('van').put('shared', 'van', 'from van');
  await fog.settled();
  await fog.apply(parkedAt('west'));
  expect(await parents()).toEqual({ ...before, van: 'west' });
  expect([await text('van', 'shared', 'hub'), await text('east', 'shared', 'van')]).toEqual([
    'from hub',
    'from van',
  ]);
});

test('a site that is deleted first moves its only copies and its buckets', async () => {
  await fog.apply([manifest('FogBucket', 'declared', { home: 'east' })]);
  await fog.s3('east').createBucket('made', { home: 'east' });
  const buckets = ['shared', 'declared', 'made'];
  for (const bucket of buckets) await eventually(() => fog.s3('east').put(bucket, 'only', bucket));

  const { stdout, stderr } = await fog.cli(['delete', 'site', 'east']);
  expect([stdout, stderr]).toEqual(['FogSite/east deleted\n', expect.stringMatching(/^draining east: /)]);
  await eventually(() => expect(Object.keys(fog.info().sites)).toEqual(['hub', 'van', 'west']));
  for (const bucket of buckets) {
    expect(await text('van', bucket, 'only')).toBe(bucket);
    await eventually(async () => expect(await fog.s3('west').list(bucket)).toContain('only'));
  }
});

test('a site that is gone for good is removed by force, and its buckets get a new home', async () => {
  await fog.s3('hub').createBucket('stranded', { home: 'hub' });
  await eventually(() => fog.s3('hub').put('stranded', 'copied', 'survives'));
  await eventually(() => text('west', 'stranded', 'copied'));
  await fog.fault({ type: 'kill', site: 'hub' });
  expect((await fog.cli(['delete', 'site', 'hub', '--force'])).stdout).toBe('FogSite/hub deleted\n');
  expect(await parents()).toEqual({ van: 'west', west: null });
  await eventually(() => fog.s3('van').put('stranded', 'new', 'accepted'));
  await eventually(async () => expect(await fog.s3('van').list('stranded')).toEqual(['copied', 'new']));
  expect(await text('van', 'stranded', 'copied')).toBe('survives');
});
