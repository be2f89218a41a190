import { expect, test } from 'vitest';
import { bucket, simulate } from '../../test/support/simulated.ts';
import { unavailable } from '../peer/switchboard.ts';
import { ENTRIES } from '../store/entries.ts';

test('objects that were only on a wiped disk are lost, unless a cache has them', () =>
  simulate({ with: [bucket('plain')] }, async ({ fog, put, get, del, list, sleep, core, pinnedAt }) => {
    await put('nice', 'plain/only');
    const { etag } = await put('nice', 'plain/cached');
    await sleep(200);
    await get('rennes', 'plain/cached');
    fog.at('nice').wipe();
    fog.at('nice').start();
    await sleep(8_000);
    const root = core(fog.plan.root);
    expect(root.lost()).toEqual([{ bucket: 'plain', key: 'only' }]);
    expect(await pinnedAt()).toEqual(['rennes']);
    expect((await get('paris', 'plain/only')).error).toBe('lost');
    expect(await get('nice', 'plain/cached')).toMatchObject({ etag });
    expect(Object.keys((await list('nice', 'plain')).objects)).toEqual(['cached', 'only']);
    await del('paris', 'plain/only');
    await sleep(3_000);
    expect((await root.status()).lostObjects).toBe(0);
  }));

test.each([
  ['rennes', 'paris'],
  ['paris', 'rennes'],
])('a damaged cached copy at %s is passed over for the sound one at %s', (damaged, sound) =>
  simulate({ with: [bucket('plain')] }, async ({ fog, put, get, sleep, pinnedAt }) => {
    await put('nice', 'plain/k', { sizeBytes: 300_000 });
    await sleep(500);
    for (const site of ['rennes', 'paris']) await get(site, 'plain/k');
    await sleep(1_000);
    [...fog.at(damaged).storage.disk.files.values()][0].bytes[200_000] ^= 1;
    fog.at('nice').wipe();
    fog.at('nice').start();
    await sleep(8_000);
    expect(await pinnedAt()).toEqual([sound]);
  }),
);

test('a wiped root waits for the standby, which knows of objects that no site holds', () =>
  simulate({ with: [bucket('plain')] }, async ({ fog, put, list, sleep }) => {
    const { root, standby } = fog.plan;
    await put(root, 'plain/k');
    await sleep(200);
    fog.network.intercept = ({ to, method }) =>
      to === standby && method === 'sweep.index' ? unavailable('not now') : undefined;
    fog.at(root).wipe();
    fog.at(root).start();
    await sleep(5_000);
    expect((await list('nice', 'plain')).error).toBe('unavailable');
    fog.network.intercept = () => undefined;
    await fog.settle();
    expect(Object.keys((await list('nice', 'plain')).objects)).toEqual(['k']);
  }));

test('a lost version that only one site has heard of becomes lost everywhere', () =>
  simulate({ with: [bucket('plain')] }, async ({ fog, put, get, sleep }) => {
    const { etag, version } = await put('paris', 'plain/k');
    await sleep(200);
    const { id } = await fog.at('rennes').core.buckets.get('plain');
    const stamp = {
      version: version.replace('paris', 'vanished'),
      deleted: false,
      sizeBytes: 1,
      etag,
      modifiedMs: 0,
    };
    await fog
      .at('rennes')
      .tables.transact((tx) => tx.put(ENTRIES, `${id}/k`, { stamp, tick: version.slice(0, 16) }));
    expect((await get('rennes', 'plain/k')).error).toBe('lost');
    await sleep(500);
    expect((await get('nice', 'plain/k')).error).toBe('lost');
  }));
