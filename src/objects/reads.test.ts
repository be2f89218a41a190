import { describe, expect, test } from 'vitest';
import { bucket, network, simulate, site } from '../../test/support/simulated.ts';
import { LOOKUP_MODES } from '../resources/plan.ts';

const MIB = 1024 * 1024;
const buckets = [bucket('global'), bucket('homed', { home: 'paris' })];

describe.each(LOOKUP_MODES)('%s lookups', (lookup) => {
  const fog = { with: [...buckets, network({ lookup })] };

  test.each(['global/k', 'homed/k'])('%s comes from a near copy, and then from the cache', (path) =>
    simulate(fog, async ({ put, get, sleep }) => {
      const { etag } = await put('paris', path);
      await sleep(200);
      expect(await get('marseille', path)).toMatchObject({ etag, source: 'paris', intact: true });
      await sleep(200);
      expect(await get('nice', path)).toMatchObject({ etag, source: 'marseille' });
      expect(await get('nice', path)).toMatchObject({ etag, source: 'nice' });
    }),
  );

  test('a version that was lost before the root heard of it is lost everywhere, or unknown everywhere', () =>
    simulate(fog, async ({ fog, put, get, list, sleep }) => {
      const { root, standby } = fog.plan;
      const keys = ['a', 'b', 'c'].map((key) => `global/${key}`);
      fog.network.block(['nice'], [root, standby]);
      for (const key of keys) await put('nice', key);
      await sleep(200);
      fog.at('nice').wipe();
      fog.at('nice').start();
      fog.heal();
      await sleep(2_000);
      const { objects } = await list('rennes', 'global');
      for (const key of keys) {
        const expected = key.at(-1) in objects ? { error: 'lost' } : { local: false };
        for (const site of fog.sites) expect(await get(site, key)).toMatchObject(expected);
      }
    }));

  test('a silent holder costs a few round trips', () =>
    simulate(fog, async ({ fog, put, get, sleep, timed }) => {
      await put('paris', 'global/k');
      await sleep(200);
      await get('marseille', 'global/k');
      await sleep(200);
      fog.network.intercept = ({ to }) => (to === 'marseille' ? 'drop' : undefined);
      const read = await timed(() => get('nice', 'global/k'));
      expect(read.source).toBe('paris');
      expect(read.ms).toBeLessThan(1_000);
    }));

  test('once heartbeats have missed the root, no read waits for it', () =>
    simulate(fog, async ({ fog, put, get, sleep, timed }) => {
      await put('rennes', 'global/k');
      fog.isolate(fog.plan.root);
      await sleep(4_000);
      const read = await timed(() => get('nice', 'global/k'));
      expect(read.source).toBe('rennes');
      expect(read.ms).toBeLessThan(120);
    }));

  test('with the root down, any copy can be read and an unknown key is not a 404', () =>
    simulate(fog, async ({ fog, put, get, list }) => {
      const { root } = fog.plan;
      fog.at(root).crash();
      const [writer, ...readers] = fog.sites.filter((name) => name !== root);
      const { etag } = await put(writer, 'global/k');
      for (const reader of readers) expect(await get(reader, 'global/k')).toMatchObject({ etag });
      expect((await get(writer, 'global/other')).error).toBe('unavailable');
      expect((await list(writer, 'global')).error).toBe('unavailable');
    }));
});

test('a new object in a homed bucket sends no message, and neither does an idle fog', () =>
  simulate({ with: buckets }, async ({ put, sleep, messages }) => {
    expect(await messages(() => put('paris', 'homed/k'))).toEqual({});
    expect(await messages(() => sleep(70_000))).toEqual({});
    expect(Object.keys(await messages(() => put('paris', 'global/k')))).toEqual(['announce']);
  }));

test.each([100, 3 * MIB])('concurrent reads of %i missing bytes cause one transfer', (sizeBytes) => {
  const transfers = [];
  return simulate(
    { with: buckets, observer: { transfer: (event) => transfers.push(event) } },
    async ({ put, get, messages }) => {
      await put('paris', 'homed/k', { sizeBytes });
      const sent = await messages(async () => {
        for (const read of await Promise.all(Array.from({ length: 20 }, () => get('nice', 'homed/k')))) {
          expect(read).toMatchObject({ source: 'paris', intact: true });
        }
      });
      expect(transfers).toEqual([{ from: 'paris', sizeBytes }]);
      expect(sent.read ?? 0).toBe(sizeBytes > MIB ? 12 : 0);
      expect((await get('nice', 'homed/k')).source).toBe('nice');
    },
  );
});

test('a range of an object that is not cached fetches only its chunks', () =>
  simulate({ with: [...buckets, site('nice', { cache: '1Mi' })] }, async ({ put, get, messages }) => {
    await put('paris', 'homed/k', { sizeBytes: 4 * MIB });
    const sent = await messages(async () => {
      const read = await get('nice', 'homed/k', () => ({ start: 3 * MIB - 5, end: 3 * MIB + 5 }));
      expect(read).toMatchObject({ source: 'paris', intact: true });
    });
    expect(sent.read).toBe(2);
  }));

test('a read goes on from another holder when its first one dies', () =>
  simulate({ with: buckets }, async ({ fog, put, get, sleep }) => {
    await put('paris', 'global/k', { sizeBytes: 4 * MIB });
    await sleep(200);
    await get('marseille', 'global/k');
    await sleep(200);
    let chunks = 0;
    fog.network.intercept = ({ to, method }) => {
      if (method === 'read' && to === 'marseille' && ++chunks === 6) fog.at(to).crash();
      return undefined;
    };
    const read = await get('nice', 'global/k');
    expect(chunks).toBeGreaterThanOrEqual(6);
    expect([read.error, read.source, read.intact]).toEqual([undefined, 'marseille', true]);
  }));

test('a read whose lookup fails is answered by a write that its site made meanwhile', () =>
  simulate({ with: buckets }, async ({ fog, put, get }) => {
    fog.isolate('nice');
    const reading = get('nice', 'global/k');
    const { etag } = await put('nice', 'global/k');
    expect(await reading).toMatchObject({ etag, source: 'nice' });
  }));

test('an overwrite and a delete reach every cached copy', () =>
  simulate({ with: buckets }, async ({ fog, put, get, del, sleep }) => {
    const everywhere = async (path) =>
      new Set(
        (await Promise.all(fog.sites.map((name) => get(name, path)))).map(({ etag, error }) => error ?? etag),
      );
    for (const path of ['global/k', 'homed/k']) {
      for (const writer of ['paris', 'nice']) {
        const { etag } = await put(writer, path);
        await sleep(500);
        expect(await everywhere(path)).toEqual(new Set([etag]));
      }
      await del('rennes', path);
      await sleep(500);
      expect(await everywhere(path)).toEqual(new Set([undefined]));
    }
  }));

test('the cache keeps to its quota, and spares what is being read', () =>
  simulate({ with: [...buckets, site('nice', { cache: '3Ki' })] }, async ({ put, get, sleep, core }) => {
    await put('nice', 'global/own', { sizeBytes: 5_000 });
    for (let index = 0; index < 8; index++) {
      await put('paris', `homed/${index}`, { sizeBytes: 1_000 });
      await get('nice', `homed/${index}`);
      await sleep(100);
      expect((await get('nice', 'homed/0')).source).toBe('nice');
    }
    expect(await core('nice').status()).toMatchObject({
      cached: { objects: 3, bytes: 3_000 },
      pinned: { bytes: 5_000 },
    });
    expect((await get('nice', 'homed/1')).source).toBe('paris');
  }));

test('no read fails while the tree is rebuilt', () =>
  simulate({ with: buckets, planDelayMs: 1_000 }, async ({ fog, put, get, sleep, core }) => {
    await put('paris', 'global/k');
    await put('paris', 'homed/k');
    await sleep(200);
    const parents = () => fog.plan.sites.map(({ parent }) => parent);
    const [before, { root }] = [parents(), fog.plan];
    const links = fog.sites.filter((name) => name !== 'nice').map((to) => ({ from: 'nice', to, rttMs: 3 }));
    fog.apply(network({ links }));
    expect(parents()).not.toEqual(before);
    for (let round = 0; round < 40; round++) {
      if (round === 20) fog.apply(site(root, { mobile: true }));
      const reads = fog.sites.flatMap((name) => [get(name, 'global/k'), get(name, 'homed/k')]);
      expect((await Promise.all(reads)).filter(({ etag }) => !etag)).toEqual([]);
      await Promise.all(
        fog.sites.flatMap((name) => ['global', 'homed'].map((sort) => core(name).dropCopy(sort, 'k'))),
      );
      await sleep(100);
    }
    expect(fog.plan.root).not.toBe(root);
  }));

test('an object is not called lost because its origin fell silent before the root heard of its copy', () =>
  simulate({ with: [bucket('global')] }, async ({ fog, put, get, sleep, core }) => {
    fog.network.intercept = ({ from, to, method }) =>
      from === 'toulouse' && to !== 'marseille' && method === 'announce' ? 'drop' : undefined;
    await put('toulouse', 'global/k');
    await sleep(200);
    await get('marseille', 'global/k');
    await core('marseille').dropCopy('global', 'k');
    await sleep(200);
    fog.isolate('toulouse');
    expect((await get('marseille', 'global/k')).error).toBe('unavailable');
  }));
