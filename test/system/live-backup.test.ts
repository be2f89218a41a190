// Backups of a site that goes on changing, and the older version that `fogtree recover` brings back.
import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { rmSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { expect, onTestFinished, test } from 'vitest';
import {
  bucket,
  CLI,
  configure,
  fogtree,
  joinUp,
  planOf,
  SOON,
  storedFiles,
  TOKEN,
} from '../support/sites.ts';

test('a slow backup holds the instant at which it began, though every object is replaced meanwhile', async () => {
  const [config, spare] = [await configure('paris'), await configure('paris')];
  const site = await config.start();
  await joinUp([site]);
  const bodies = Array.from({ length: 8 }, () => randomBytes(2_000_000));
  for (const [key, body] of bodies.entries()) await site.s3.put('photos', String(key), body);

  const backup = spawn(process.execPath, [CLI, 'backup', '--config', config.file, '-']);
  onTestFinished(() => void backup.kill('SIGKILL'));
  await once(backup.stdout, 'readable');
  for (const key of bodies.keys()) await site.s3.put('photos', String(key), 'replaced');
  expect(await fogtree(['check', '--config', config.file])).toMatchObject({ code: 0 });
  const [input, [code]] = await Promise.all([buffer(backup.stdout), once(backup, 'close')]);
  expect(code).toBe(0);
  await expect.poll(() => storedFiles(config.dataDir), SOON).toEqual([]);

  expect(await fogtree(['restore', '--config', spare.file, '-'], { input })).toMatchObject({ code: 0 });
  const { s3 } = await spare.start();
  for (const [key, body] of bodies.entries()) {
    await expect.poll(async () => body.equals((await s3.get('photos', String(key))).body), SOON).toBe(true);
  }
});

test('an object whose newest version is lost is listed, and its placed predecessor can be recovered', async () => {
  const configs = [await configure('paris'), await configure('nice')];
  const [paris, nice] = await Promise.all(configs.map(({ start }) => start()));
  const placement = { policy: 'copies', copies: 2, acknowledge: 'disk' };
  const buckets = [bucket('photos', { placement, quotaBytes: 1000 })];
  await joinUp([paris, nice], { buckets });
  await nice.s3.put('photos', 'cat', 'older');
  await expect.poll(nice.api.status, SOON).toMatchObject({ shortOfCopies: 0 });
  // Only Paris, the root, is told that the quota is smaller. It hears of the successor and cannot take it.
  const tight = [{ ...buckets[0], quotaBytes: 10 }];
  await paris.api.putPlan(planOf([paris.addresses, nice.addresses], { buckets: tight }));
  await nice.s3.put('photos', 'cat', 'newer, and never placed');
  await expect.poll(nice.api.status, SOON).toMatchObject({ outboxDepth: 0, shortOfCopies: 1 });

  await nice.stop('SIGKILL');
  rmSync(configs[1].dataDir, { recursive: true });
  await joinUp([paris, await configs[1].start()], { buckets });
  const atParis = (...args) =>
    fogtree([...args, '--url', paris.addresses.api], { env: { FOGTREE_TOKEN: TOKEN } });
  await expect.poll(paris.api.lost, SOON).toHaveLength(1);
  expect((await atParis('lost')).stdout).toBe('s3://photos/cat\n');
  expect((await atParis('recover', 's3://photos/dog')).stderr).toContain('has kept no older version');
  expect(await atParis('recover', 's3://photos/cat')).toMatchObject({ code: 0 });
  expect(String((await paris.s3.get('photos', 'cat')).body)).toBe('older');
  await expect.poll(paris.api.lost, SOON).toEqual([]);
});
