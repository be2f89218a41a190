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
