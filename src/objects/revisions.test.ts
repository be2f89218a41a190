// Expiry and retagging act on what one site has, which may be stale or damaged.
import { expect, test } from 'vitest';
import { bucket, simulate } from '../../test/support/simulated.ts';
import { RESTORED } from '../location/state.ts';
import { ONLY, Tables } from '../store/tables.ts';

const restore = ({ storage }) => new Tables(storage.catalogue).transact((tx) => tx.put(RESTORED, ONLY, true));

test.each([
  ['stopped', async () => {}],
  ['restored', restore],
])('a site that was %s does not expire by a rule that has been removed', (_, meanwhile) =>
  simulate({ with: [bucket('logs')] }, async ({ fog, put, get, sleep, core }) => {
    const { etag } = await put('nice', 'logs/k');
    const { buckets } = core('paris');
    const dateMs = (await buckets.get('logs')).createdMs + 20_000;
    const rules = [{ id: 'all', enabled: true, filter: { tags: [] }, dateMs }];
    await buckets.configure('logs', 'lifecycle', JSON.stringify(rules));
    fog.at('nice').crash();
    await buckets.configure('logs', 'lifecycle', undefined);
    await sleep(20_000);
    await meanwhile(fog.at('nice'));
    fog.at('nice').start();
    await sleep(5_000);
    expect((await get('paris', 'logs/k')).etag).toBe(etag);
  }),
);

test('a site that starts while cut off still expires its objects', () =>
  simulate(
    { with: [bucket('logs', { expiry: [{ prefix: '', after: '5s' }] })] },
    async ({ fog, put, sleep, pinnedAt }) => {
      await put('nice', 'logs/k');
      fog.isolate('nice');
      fog.at('nice').crash();
      fog.at('nice').start();
      await sleep(10_000);
      expect(await pinnedAt()).toEqual([]);
    },
  ));

test('retagging does not put a damaged cached copy in place of the sound original', () =>
  simulate({ with: [bucket('plain')] }, async ({ fog, put, get, sleep, core }) => {
    const { etag } = await put('nice', 'plain/k', { sizeBytes: 100_000 });
    await sleep(200);
    await get('rennes', 'plain/k');
    for (const { bytes } of fog.at('rennes').storage.disk.files.values()) bytes[50_000] ^= 1;
    const { buckets, objects } = core('rennes');
    const retag = async () => objects.retag(await buckets.get('plain'), 'k', [['a', 'b']]);
    await retag().catch(retag);
    await sleep(2_000);
    const read = await get('paris', 'plain/k');
    expect([read.error, read.etag, read.intact]).toEqual([undefined, etag, true]);
  }));

test('retagging a stale copy does not bring back an object that has expired', () =>
  simulate({ with: [bucket('logs')] }, async ({ fog, put, get, sleep, core }) => {
    await put('nice', 'logs/k');
    await sleep(200);
    await get('rennes', 'logs/k');
    fog.isolate('rennes');
    const filter = { tags: [], prefix: 'k' };
    const rules = JSON.stringify([{ id: 'all', enabled: true, filter, dateMs: 1 }]);
    await core('paris').buckets.configure('logs', 'lifecycle', rules);
    await core('paris').buckets.configure('logs', 'lifecycle', undefined);
    expect((await get('paris', 'logs/k')).etag).toBeUndefined();
    const { buckets, objects } = core('rennes');
    await objects.retag(await buckets.get('logs'), 'k', [['a', 'b']]);
    fog.heal();
    await fog.settle();
    await sleep(2_000);
    for (const site of ['paris', 'rennes']) {
      const { error, etag } = await get(site, 'logs/k');
      expect([error, etag]).toEqual([undefined, undefined]);
    }
  }));
