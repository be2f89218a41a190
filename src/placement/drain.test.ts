import { expect, test } from 'vitest';
import { bucket, simulate } from '../../test/support/simulated.ts';

test('a site that is drained first hands on its only copies and its buckets', () =>
  simulate(
    { with: [bucket('plain'), bucket('homed', { home: 'nice' })] },
    async ({ fog, put, get, sleep, core }) => {
      await core('nice').buckets.create('made', { owner: 'app', home: 'nice' });
      const paths = ['plain/k', 'homed/k', 'made/k'];
      const writes = await Promise.all(paths.map((path) => put('nice', path, { sizeBytes: 300_000 })));
      fog.draining.add('nice');
      await sleep(15_000);
      expect(fog.sites).not.toContain('nice');
      for (const [index, path] of paths.entries()) {
        expect(await get('rennes', path)).toMatchObject({ etag: writes[index].etag, intact: true });
        expect((await put('rennes', path, { condition: { ifAbsent: true } })).error).toBe('condition-failed');
      }
    },
  ));

test('bytes stay at the allowed sites, also when the list changes', () =>
  simulate(
    { with: [bucket('kept', { allowedSites: ['nice', 'paris'] })] },
    async ({ fog, put, get, sleep, core, pinnedAt }) => {
      const holding = async () => {
        const statuses = await Promise.all(fog.sites.map((name) => core(name).status()));
        return statuses
          .filter(({ pinned, cached }) => pinned.objects + cached.objects > 0)
          .map(({ site }) => site)
          .sort();
      };
      expect((await put('rennes', 'kept/k')).error).toBe('site-not-allowed');
      await put('nice', 'kept/k', { sizeBytes: 700_000 });
      await sleep(200);
      for (const name of fog.sites) expect((await get(name, 'kept/k')).error).toBeUndefined();
      await sleep(200);
      expect(await holding()).toEqual(['nice', 'paris']);
      fog.apply(bucket('kept', { allowedSites: ['rennes'] }));
      await sleep(5_000);
      expect([await holding(), await pinnedAt()]).toEqual([['rennes'], ['rennes']]);
    },
  ));

test('a drain does not leave a damaged cached copy as the only one', () =>
  simulate({ with: [bucket('plain')] }, async ({ fog, put, get, sleep }) => {
    const { etag } = await put('nice', 'plain/k', { sizeBytes: 300_000 });
    await sleep(500);
    await get('marseille', 'plain/k');
    await sleep(1_000);
    const cached = [...fog.at('marseille').storage.disk.files.values()];
    expect(cached).toHaveLength(1);
    cached[0].bytes[200_000] ^= 1;
    fog.draining.add('nice');
    await sleep(15_000);
    expect(fog.sites).not.toContain('nice');
    const read = await get('rennes', 'plain/k');
    expect([read.error, read.etag, read.intact]).toEqual([undefined, etag, true]);
  }));
