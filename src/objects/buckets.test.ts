import { expect, test } from 'vitest';
import { bucket, simulate } from '../../test/support/simulated.ts';

const refusal = (call) =>
  call.then(
    () => 'done',
    ({ code }) => code,
  );
const owner = { owner: 'app' };

test('of several sites that create one name, one does, and all know it at once', () =>
  simulate({}, async ({ fog, core }) => {
    const outcomes = await Promise.all(
      fog.sites.map((name) => refusal(core(name).buckets.create('new', owner))),
    );
    expect(outcomes.sort()).toEqual([...Array(7).fill('bucket-exists'), 'done']);
    for (const name of fog.sites) expect(await core(name).buckets.known()).toMatchObject([{ name: 'new' }]);
  }));

test.each([undefined, 'paris'])('a name used again shows no old objects (home: %s)', (home) =>
  simulate({}, async ({ put, get, del, list, core, sleep }) => {
    const { buckets } = core('nice');
    const first = await buckets.create('again', { ...owner, home });
    await put('rennes', 'again/k');
    expect(await refusal(buckets.delete('again'))).toBe('bucket-not-empty');
    await get('toulouse', 'again/k');
    await del('rennes', 'again/k');
    await sleep(100);
    await buckets.delete('again');
    expect((await get('toulouse', 'again/k')).error).toBe('no-such-bucket');
    expect((await buckets.create('again', owner)).id).not.toBe(first.id);
    expect((await list('toulouse', 'again')).objects).toEqual({});
  }),
);

test('a bucket is not deleted over a write that is still in an outbox, nor while a site is away', () =>
  simulate({}, async ({ fog, put, core, sleep }) => {
    const { buckets } = core(fog.plan.root);
    await buckets.create('busy', owner);
    fog.isolate('nice');
    await put('nice', 'busy/k');
    await sleep(4_000);
    expect(await refusal(buckets.delete('busy'))).toBe('unavailable');
    fog.heal();
    fog.network.intercept = ({ method }) => (method === 'announce' ? 'drop' : undefined);
    await sleep(1_000);
    const deleting = refusal(buckets.delete('busy'));
    fog.network.intercept = () => undefined;
    expect(await deleting).toBe('bucket-not-empty');
    expect((await put('nice', 'busy/next')).error).toBeUndefined();
  }));

test('a FogBucket adopts a bucket, and S3 cannot then delete it', () =>
  simulate({}, async ({ fog, core }) => {
    const { id } = await core('nice').buckets.create('taken', owner);
    fog.apply(bucket('taken', { quota: '1Mi' }));
    await fog.settle();
    expect(await core('paris').buckets.get('taken')).toMatchObject({ id, declared: { quotaBytes: 2 ** 20 } });
    expect(await refusal(core('nice').buckets.delete('taken'))).toBe('bucket-declared');
  }));

test('a site that is cut off does not say that a bucket is missing', () =>
  simulate({}, async ({ fog, core }) => {
    expect(await refusal(core('nice').buckets.get('none'))).toBe('no-such-bucket');
    expect(await refusal(core('nice').buckets.create('none', { ...owner, home: 'atlantis' }))).toBe(
      'no-such-site',
    );
    fog.isolate('nice');
    expect(await refusal(core('nice').buckets.get('none'))).toBe('unavailable');
    expect(await refusal(core('nice').buckets.list())).toBe('unavailable');
  }));

test('a bucket follows its home', () =>
  simulate(
    { with: [bucket('moving', { home: 'paris' })] },
    async ({ fog, put, get, list, sleep, pinnedAt }) => {
      const { etag } = await put('rennes', 'moving/k', { sizeBytes: 700_000 });
      fog.apply(bucket('moving', { home: 'nice' }));
      await fog.settle();
      await sleep(3_000);
      expect(await pinnedAt()).toEqual(['nice']);
      fog.isolate('nice');
      expect(await get('nice', 'moving/k')).toMatchObject({ etag, intact: true });
      expect(Object.keys((await list('nice', 'moving')).objects)).toEqual(['k']);
    },
  ));

test('writes to a declared bucket survive when two roots in turn create it', () =>
  simulate({ graceMs: 2_000 }, async ({ fog, put, get, sleep }) => {
    const { root } = fog.plan;
    fog.isolate(root);
    fog.unmanaged.clear();
    fog.apply(bucket('late'));
    await sleep(1_000);
    const { etag, error } = await put(root, 'late/k');
    expect(error).toBeUndefined();
    fog.isolate(root);
    await sleep(20_000);
    expect((await put('nice', 'late/other')).error).toBeUndefined();
    fog.heal();
    await fog.settle();
    await sleep(2_000);
    expect((await get('nice', 'late/k')).etag).toBe(etag);
  }));
