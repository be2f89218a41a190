// `fogtree check`, `backup`, `restore` and `scrub`, on live sites.
import { randomBytes } from 'node:crypto';
import { cpSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchDirectory } from '../support/scratch.ts';
import {
  bucket,
  configure,
  damage,
  fogtree,
  joinUp,
  metric,
  SOON,
  storedFiles,
  TOKEN,
} from '../support/sites.ts';

const COPIES = { placement: { policy: 'copies', copies: 2, acknowledge: 'placed' } };

test('check names each kind of damage, and a scrub mends it from the other copy', async () => {
  const configs = [await configure('paris'), await configure('nice')];
  const [paris, nice] = await Promise.all(configs.map(({ start }) => start()));
  await joinUp([paris, nice], { buckets: [bucket('photos', COPIES)] });
  const { dataDir } = configs[0];
  const bodies = { flipped: randomBytes(200_000), cut: randomBytes(150_000), gone: randomBytes(100_000) };
  for (const [key, body] of Object.entries({ ...bodies, small: 'inline' }))
    await paris.s3.put('photos', key, body);
  const check = async (dir = dataDir) => {
    const { code, stdout, stderr } = await fogtree(['check', '--data-dir', dir, '--json']);
    return { code, stderr, ...(stdout && JSON.parse(stdout)) };
  };

  const [gone, cut, flipped] = storedFiles(dataDir).sort((a, b) => statSync(a).size - statSync(b).size);
  damage(flipped, 140_000);
  truncateSync(cut, 70_000);
  rmSync(gone);
  writeFileSync(join(dataDir, 'files', 'left-behind'), '');
  const found = await check();
  expect(found.code).toBe(1);
  expect(found.problems.map(({ kind, subject }) => `${kind} ${subject}`)).toEqual([
    'damaged s3://photos/cut',
    'damaged s3://photos/flipped',
    'missing s3://photos/gone',
    'stray files/left-behind',
  ]);
  expect(found.problems[1].detail).toContain('block 2');

  const scrub = await fogtree(['scrub', '--url', paris.addresses.api, '--json'], {
    env: { FOGTREE_TOKEN: TOKEN },
  });
  expect([scrub.code, Object.values(JSON.parse(scrub.stdout))]).toEqual([1, [{ objects: 4, damaged: 3 }]]);
  await expect.poll(() => metric(paris, /^fogtree_damaged_copies_total.*"true"/), SOON).toBe(3);
  await nice.stop();
  for (const [key, body] of Object.entries(bodies)) {
    expect(body.equals((await paris.s3.get('photos', key)).body)).toBe(true);
  }
  await paris.stop();
  rmSync(join(dataDir, 'files', 'left-behind'));
  const broken = join(scratchDirectory(), 'data');
  cpSync(dataDir, broken, { recursive: true });
  truncateSync(join(broken, 'catalogue', 'data.mdb'), 8192);
  const [sound, unreadable] = await Promise.all([check(), check(broken)]);
  expect(sound).toMatchObject({ code: 0, objects: 4, files: 3, bytes: 450_006, problems: [] });
  expect(unreadable).toMatchObject({ code: 1, stderr: expect.stringMatching(/^error: .*catalogue.*\n$/) });
});

test('a site restored from a live backup has its objects, and serves none that have changed since', async () => {
  const configs = [await configure('paris'), await configure('nice')];
  const [paris, nice] = await Promise.all(configs.map(({ start }) => start()));
  const plan = await joinUp([paris, nice]);
  const kept = randomBytes(300_000);
  for (const key of ['kept', 'deleted', 'replaced']) await nice.s3.put('photos', key, kept);
  const { dataDir, file, start } = configs[1];
  const backup = join(scratchDirectory(), 'nice.tar');
  expect(await fogtree(['backup', '--config', file, backup])).toMatchObject({ code: 0, stderr: '' });
  expect(statSync(backup).mode & 0o077).toBe(0);

  await nice.s3.delete('photos', 'deleted');
  await nice.s3.put('photos', 'only-here', 'made after the backup');
  await expect.poll(() => paris.s3.list('photos'), SOON).toEqual(['kept', 'only-here', 'replaced']);
  await paris.s3.put('photos', 'replaced', 'new');
  await nice.stop('SIGKILL');
  rmSync(dataDir, { recursive: true });
  expect(await fogtree(['restore', '--config', file, '-'], { input: readFileSync(backup) })).toMatchObject({
    code: 0,
  });

  paris.child.kill('SIGSTOP');
  const restored = await start();
  for (const key of ['kept', 'deleted'])
    await expect(restored.s3.get('photos', key)).rejects.toMatchObject({ status: 503 });
  paris.child.kill('SIGCONT');
  await joinUp([paris, restored], { epoch: plan.epoch });
  await expect.poll(async () => kept.equals((await restored.s3.get('photos', 'kept')).body), SOON).toBe(true);
  await expect(restored.s3.get('photos', 'deleted')).rejects.toMatchObject({ status: 404 });
  expect(String((await restored.s3.get('photos', 'replaced')).body)).toBe('new');
  await expect.poll(paris.api.lost, SOON).toEqual([{ bucket: 'photos', key: 'only-here' }]);
});
