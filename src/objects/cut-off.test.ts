// The table of what works at a site that is cut off, and what happens when it returns.
import { expect, test, vi } from 'vitest';
import { bucket, simulate } from '../../test/support/simulated.ts';
import { RECORDS } from '../location/records.ts';
import { SWEPT } from '../location/sweeps.ts';
import { FogError } from '../runtime/errors.ts';

const placed = { policy: 'copies', copies: 2, acknowledge: 'placed' };
const buckets = [
  bucket('here', { home: 'nice' }),
  bucket('global'),
  bucket('elsewhere', { home: 'paris' }),
  bucket('lenient', { whenCutOff: 'local' }),
  bucket('placed', { placement: placed }),
];

test.each([
  ['here', 'works', 'works', 'works'],
  ['global', 'works', 'works', 'unavailable'],
  ['elsewhere', 'works', 'unavailable', 'unavailable'],
  ['placed', 'works', 'unavailable', 'unavailable'],
])(
  'in the bucket %s: a held read %s, a plain write %s, what needs the authority %s',
  (name, held, plain, rest) =>
    simulate({ with: buckets }, async ({ fog, put, get, del, list, sleep }) => {
      const outcome = async (call) => (await call).error ?? 'works';
      await put('paris', `${name}/held`);
      await sleep(200);
      await get('nice', `${name}/held`);
      fog.isolate('nice');
      expect(await outcome(get('nice', `${name}/held`))).toBe(held);
      expect(await outcome(put('nice', `${name}/new`))).toBe(plain);
      expect(await outcome(del('nice', `${name}/held`))).toBe(plain);
      expect(await outcome(list('nice', name))).toBe(rest);
      expect(await outcome(get('nice', `${name}/unknown`))).toBe(rest);
      expect(await outcome(put('nice', `${name}/once`, { condition: { ifAbsent: true } }))).toBe(rest);
    }),
);

test('a plain write takes no round trip', () =>
  simulate({ with: buckets }, async ({ put, timed }) => {
    for (const name of ['here', 'global'])
      expect((await timed(() => put('nice', `${name}/k`))).ms).toBeLessThan(1.1);
  }));

test('whenCutOff: local answers from what the site knows, and says so', () =>
  simulate({ with: buckets }, async ({ fog, put, get, list }) => {
    await put('paris', 'lenient/theirs');
    fog.isolate('nice');
    await put('nice', 'lenient/ours');
    expect(await get('nice', 'lenient/theirs')).toMatchObject({ local: true });
    const listing = await list('nice', 'lenient');
    expect([Object.keys(listing.objects), listing.local]).toEqual([['ours'], true]);
  }));

test('a delete is a 404 only while the site is sure that nothing has followed it', () =>
  simulate({ with: buckets }, async ({ fog, put, get, del, sleep }) => {
    await del('nice', 'global/sent');
    await sleep(500);
    await put('paris', 'global/sent');
    fog.isolate('nice');
    const { version } = await del('nice', 'global/unsent');
    expect(await get('nice', 'global/unsent')).toMatchObject({ version, local: false });
    expect((await get('nice', 'global/sent')).error).toBe('unavailable');
  }));

test('when both sides write a key, the later write wins everywhere', () =>
  simulate({ with: buckets }, async ({ fog, put, get, sleep }) => {
    fog.isolate('nice');
    await put('paris', 'global/k');
    await sleep(10);
    const { etag } = await put('nice', 'global/k');
    fog.heal();
    await fog.settle();
    for (const name of fog.sites) expect((await get(name, 'global/k')).etag).toBe(etag);
  }));

test('with clocks ten minutes apart, a delete made 2 s later wins', () =>
  simulate({ with: buckets }, async ({ fog, put, get, del, sleep, core }) => {
    fog.at('rennes').skewMs = 600_000;
    await put('rennes', 'global/k');
    await sleep(2_000);
    await del('nice', 'global/k');
    await fog.settle();
    expect((await get('rennes', 'global/k')).etag).toBeUndefined();
    const { clockOffsetMs } = (await core('nice').status()).peers.find(({ name }) => name === 'rennes');
    expect(clockOffsetMs / 1000).toBeCloseTo(600, 1);
  }));

test('a tombstone waits for a site that is away, however long, and then goes', () =>
  simulate({ with: buckets, retentionMs: 4_000, graceMs: 2_000 }, async ({ fog, put, get, del, sleep }) => {
    const records = async () =>
      (await fog.at(fog.plan.root).tables.scan(RECORDS, { prefix: '', limit: 9 })).length;
    await put('nice', 'global/k');
    await sleep(200);
    fog.at('nice').crash();
    await del('paris', 'global/k');
    fog.at('paris').crash();
    fog.at('paris').start();
    await sleep(15_000);
    expect(await records()).toBe(1);
    fog.at('nice').start();
    await fog.settle();
    await sleep(12_000);
    expect(await records()).toBe(0);
    for (const name of fog.sites) expect(await get(name, 'global/k')).not.toHaveProperty('etag');
  }));

test.each([true, false])('a restored disk brings back no deleted object (restore declared: %s)', (declared) =>
  simulate({ with: buckets, retentionMs: 4_000 }, async ({ fog, put, get, del, list, sleep }) => {
    await put('nice', 'global/gone');
    const { etag } = await put('nice', 'global/kept');
    await fog.settle();
    const backup = fog.at('nice').backUp();
    await del('paris', 'global/gone');
    await sleep(12_000);
    await fog.at('nice').restore(backup, { declared });
    fog.at('nice').start();
    await sleep(5);
    if (declared) expect((await get('nice', 'global/gone')).error).toBe('unavailable');
    await sleep(1_000);
    await fog.settle();
    expect(await get('nice', 'global/gone')).not.toHaveProperty('etag');
    expect(await get('paris', 'global/kept')).toMatchObject({ etag });
    expect(Object.keys((await list('nice', 'global')).objects)).toEqual(['kept']);
  }),
);

test('after the grace period a new root lists everything, and the old one is fenced', () =>
  simulate({ with: buckets, graceMs: 1_000 }, async ({ fog, put, list, sleep, core }) => {
    const old = fog.plan.root;
    await put(old, 'global/stranded');
    await fog.settle();
    fog.isolate(old);
    for (let step = 0; step < 200; step++) {
      const statuses = await Promise.all(fog.sites.map((name) => core(name).status()));
      expect(statuses.filter(({ authority }) => authority).length).toBeLessThan(2);
      await sleep(100);
    }
    expect(fog.plan.root).not.toBe(old);
    expect(Object.keys((await list('nice', 'global')).objects)).toEqual(['stranded']);
    expect((await put('nice', 'global/stranded', { condition: { ifAbsent: true } })).error).toBe(
      'condition-failed',
    );
    expect((await put('nice', 'global/k', { condition: { ifAbsent: true } })).error).toBeUndefined();
    expect((await list(old, 'global')).error).toBe('unavailable');
  }));

test.each(['global', 'elsewhere', 'placed'])('of eight sites that create %s/k at once, one wins', (name) =>
  simulate({ with: buckets }, async ({ fog, put }) => {
    const writes = await Promise.all(
      fog.sites.map((site) => put(site, `${name}/k`, { condition: { ifAbsent: true } })),
    );
    expect(writes.map(({ error }) => error ?? 'won').sort()).toEqual([
      ...Array(7).fill('condition-failed'),
      'won',
    ]);
  }),
);

test('a clock that jumps past the retention does not have tombstones collected at once', () =>
  simulate({ with: buckets, retentionMs: 64_000 }, async ({ fog, put, get, del, sleep }) => {
    await put('nice', 'global/key');
    const { version } = await del('nice', 'global/key');
    fog.at('rennes').skewMs = 3_600_000;
    await sleep(18_000);
    expect((await get('paris', 'global/key')).version).toBe(version);
    await sleep(60_000);
    const { etag, error, version: remembered } = await get('toulouse', 'global/key');
    expect([etag, error, remembered]).toEqual([undefined, undefined, undefined]);
  }));

test('a listing outlasts an earlier sweep of its site that is bound to fail', () =>
  simulate({ with: [bucket('plain')] }, async ({ fog, put, list, core, sleep }) => {
    await put('nice', 'plain/k');
    const root = fog.at(fog.plan.root);
    const { sweeps } = core(fog.plan.root).inside.layers;
    const lost = new FogError('unavailable', 'the connection was lost');
    const fail = [];
    const sweep = vi.spyOn(sweeps, 'sweep');
    sweep.mockImplementationOnce(() => new Promise((_, reject) => fail.push(() => reject(lost))));
    await root.tables.transact((tx) => tx.delete(SWEPT, 'nice'));
    while (fail.length === 0) await sleep(100);

    const listing = list('nice', 'plain');
    await sleep(100);
    fail[0]();
    expect((await listing).error).toBeUndefined();
    expect(sweep.mock.calls).toEqual([['nice'], ['nice']]);
  }));
