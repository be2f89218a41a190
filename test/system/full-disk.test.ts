// A site on a small file system of its own, which fills. The mount lives and dies with the site's process.
import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { eachLimited } from '../../src/runtime/concurrency.ts';
import { configure, fogtree, joinUp, metric, planOf, SOON, storedFiles } from '../support/sites.ts';

const MIB = 1024 * 1024;
const FULL = { status: 507 };

async function siteOnSmallDisk() {
  const { dataDir, start } = await configure('paris');
  mkdirSync(dataDir);
  const unshare = ['unshare', '--mount', ...(process.getuid() === 0 ? [] : ['--map-root-user'])];
  const site = await start([
    ...unshare,
    'sh',
    '-c',
    'mount -t tmpfs -o size=42m tmpfs "$0" && exec "$@"',
    dataDir,
  ]);
  await joinUp([site]);
  const holds = async (key, body) => body.equals((await site.s3.get('photos', key)).body);
  return { ...site, holds, disk: `/proc/${site.addresses.pid}/root${dataDir}` };
}

test('an overwrite that does not fit fails, leaves the old bytes and no file, and deletes make room', async () => {
  const site = await siteOnSmallDisk();
  const [old, large] = [randomBytes(MIB), randomBytes(12 * MIB)];
  await site.s3.put('photos', 'precious', old);
  await site.s3.put('photos', 'filler', large);

  await expect(site.s3.put('photos', 'precious', large)).rejects.toMatchObject(FULL);
  expect(await site.holds('precious', old)).toBe(true);
  await expect.poll(() => storedFiles(site.disk), SOON).toHaveLength(2);
  expect(await metric(site, /^fogtree_disk_size_bytes/)).toBe(42 * MIB);

  await site.s3.delete('photos', 'filler');
  await expect.poll(() => site.s3.put('photos', 'precious', large), SOON).toBeDefined();
  expect(await site.holds('precious', large)).toBe(true);
});

test('when something else takes the last byte in mid-upload, reads, deletes, backups and plans still work', async () => {
  const site = await siteOnSmallDisk();
  const old = randomBytes(MIB);
  const keys = Array.from({ length: 100 }, (_, index) => `small-${index}`);
  await site.s3.put('photos', 'precious', old);
  await Promise.all(keys.map((key) => site.s3.put('photos', key, randomBytes(2000))));

  async function* chunks() {
    yield randomBytes(2 * MIB);
    await expect.poll(() => storedFiles(site.disk), SOON).toHaveLength(2);
    expect(() => writeFileSync(`${site.disk}/hog`, Buffer.alloc(42 * MIB))).toThrow('ENOSPC');
    yield randomBytes(4 * MIB);
  }
  await expect(
    site.s3.put('photos', 'precious', { chunks: chunks(), sizeBytes: 6 * MIB }),
  ).rejects.toMatchObject(FULL);
  await expect.poll(() => storedFiles(site.disk), SOON).toHaveLength(1);
  expect(() => writeFileSync(`${site.disk}/hog-2`, Buffer.alloc(42 * MIB))).toThrow('ENOSPC');
  expect(await metric(site, /^fogtree_disk_free_bytes/)).toBe(0);

  await expect(site.s3.put('photos', 'precious', 'tiny')).rejects.toMatchObject(FULL);
  expect(await site.holds('precious', old)).toBe(true);
  expect(await fogtree(['backup', '--data-dir', site.disk, '-'])).toMatchObject({ code: 0 });
  expect(await site.api.putPlan(planOf([site.addresses], { epoch: 2 }))).toEqual({ accepted: true });
  await Promise.all(keys.map((key) => site.s3.delete('photos', key)));
  expect(await site.s3.list('photos')).toEqual(['precious']);
  expect(await site.api.ready()).toBe(true);

  rmSync(`${site.disk}/hog`);
  await expect.poll(() => site.s3.put('photos', 'precious', 'tiny'), SOON).toBeDefined();
});

test('on a disk that others keep full, deletes outlast the commit log, and the ballast is laid again', async () => {
  const site = await siteOnSmallDisk();
  const keys = Array.from({ length: 1200 }, (_, index) => `small-${index}`);
  await eachLimited(keys, 16, (key) => site.s3.put('photos', key, randomBytes(2100)));
  expect(() => writeFileSync(`${site.disk}/hog`, Buffer.alloc(42 * MIB))).toThrow('ENOSPC');
  // Each takes a page of the log, so together they go round it more than twice.
  for (const key of keys) await site.s3.delete('photos', key);
  expect(await site.s3.list('photos')).toEqual([]);
  expect(existsSync(`${site.disk}/ballast`)).toBe(false);

  rmSync(`${site.disk}/hog`);
  await expect.poll(() => existsSync(`${site.disk}/ballast`), { timeout: 20_000 }).toBe(true);
});
