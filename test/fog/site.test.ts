// One site's own life: starting, plans, files that change, its API, and stopping.
import { randomBytes } from 'node:crypto';
import { readFileSync, renameSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { expect, test } from 'vitest';
import { siteClient } from '../../src/site/client.ts';
import { METRICS } from '../../src/site/metrics.ts';
import { authority, credentialsOf } from '../support/credentials.ts';
import { scratchDirectory } from '../support/scratch.ts';
import {
  bucket,
  configure,
  fogtree,
  joinUp,
  KEY,
  metric,
  planOf,
  runSite,
  SOON,
  TOKEN,
} from '../support/sites.ts';

const jsonLines = (file) => readFileSync(file, 'utf8').split('\n').slice(0, -1).map(JSON.parse);

test('a site alone draws its own key, guards its ports and directory, and keeps its data', async () => {
  const dataDir = join(scratchDirectory(), 'data');
  const flags = ['--data-dir', dataDir, '--port', '0'];
  const first = await runSite([...flags, '--name', 'shop']);
  const secretsFile = join(dataDir, 'secrets.json');
  const secrets = JSON.parse(readFileSync(secretsFile, 'utf8'));
  expect(statSync(secretsFile).mode & 0o077).toBe(0);
  const s3 = first.connect(secrets);
  await s3.createBucket('till');
  await s3.put('till', 'receipt', 'paid');
  await expect(first.s3.get('till', 'receipt')).rejects.toMatchObject({ code: 'InvalidAccessKeyId' });

  const busy = new URL(first.addresses.s3).host;
  const [samePlace, samePort] = await Promise.all([
    fogtree(['site', ...flags]),
    fogtree(['site', '--config', (await configure('nice', { listen: { s3: busy } })).file]),
  ]);
  expect(samePlace).toMatchObject({
    code: 1,
    stderr: `error: the data directory ${dataDir} is in use by another process\n`,
  });
  expect(samePort).toMatchObject({
    code: 1,
    stderr: `error: cannot listen for S3 on ${busy}: the port is in use\n`,
  });

  await first.stop('SIGKILL');
  const second = await runSite(flags);
  expect(await second.connect(secrets).get('till', 'receipt')).toMatchObject({
    body: Buffer.from('paid'),
    source: 'shop',
  });
  expect(first.log()).not.toMatch(new RegExp(`${secrets.secretAccessKey}|${secrets.token}`));
  second.child.disconnect();
  expect(await second.exited).toBe(0);
});

test('a site waits for a plan, follows its files, drains at shutdown, and restarts on its last plan', async () => {
  const { dir, start } = await configure('paris', {
    token: undefined,
    tokenFile: 'token',
    planFile: 'plan',
    accessLog: 'access',
    listen: { control: '127.0.0.1:0' },
    s3: { tls: { cert: 's3-cert', key: 's3-key' } },
  });
  const write = (name, text) => writeFileSync(join(dir, name), text);
  async function issue(prefix, options) {
    const { cert, key } = await credentialsOf('paris', options);
    write(`${prefix}cert`, cert);
    write(`${prefix}key`, key);
  }
  write('token', `${TOKEN}\r\n`);
  await issue('s3-');
  const site = await start();
  const s3 = site.connect({ ca: authority.cert });
  await expect(s3.list('photos')).rejects.toThrow(/does not match certificate/);
  await issue('s3-', { hosts: ['127.0.0.1'] });
  await expect.poll(() => s3.list('photos').catch(({ status }) => status), SOON).toBe(503);
  expect([await site.api.ready(), await site.api.plan()]).toEqual([false, undefined]);
  expect((await fetch(`${site.addresses.api}/healthz`)).status).toBe(200);

  write('plan', JSON.stringify(planOf(['paris'])));
  await expect.poll(() => s3.put('photos', 'a b', 'one'), SOON).toBeDefined();
  expect(await site.api.ready()).toBe(true);

  const expiry = () => metric(site, /^fogtree_certificate_expiry/);
  const expiryBefore = await expiry();
  const token = 'another-token-altogether';
  write('plan', '{"format": 1');
  write('token', token);
  await issue('', { days: 900 });
  await expect.poll(expiry, SOON).toBeGreaterThan(expiryBefore + 500 * 86_400);
  await expect.poll(() => site.api.status().catch(({ status }) => status), SOON).toBe(401);
  await expect.poll(site.log, SOON).toContain('so the earlier');

  const control = (name) =>
    siteClient({ url: site.addresses.control, token, tls: { ca: authority.cert, site: name } });
  await expect(control('nice').status()).rejects.toThrow(/does not match certificate/);
  expect(await control('paris').putPlan(planOf(['paris'], { epoch: 5 }))).toEqual({ accepted: true });
  expect(await control('paris').putPlan(planOf(['paris'], { epoch: 4 }))).toEqual({
    accepted: false,
    epoch: 5,
  });

  await expect
    .poll(() => jsonLines(join(dir, 'access')).at(-1), SOON)
    .toMatchObject({ operation: 'PutObject', status: 200, keyName: 'test', bucket: 'photos', key: 'a b' });
  renameSync(join(dir, 'access'), join(dir, 'access.1'));
  site.child.kill('SIGHUP');
  await expect.poll(() => jsonLines(join(dir, 'access')), SOON).toEqual([]);

  const chunks = new PassThrough();
  chunks.write('half and ');
  await s3.get('photos', 'a b');
  const upload = s3.put('photos', 'late', { chunks, sizeBytes: 13 });
  await control('paris').status();
  site.child.kill('SIGTERM');
  await expect.poll(site.api.ready, SOON).toBe(false);
  chunks.end('half');
  expect([(await upload).status, await site.exited]).toEqual([200, 0]);
  expect(jsonLines(join(dir, 'access')).map(({ key }) => key)).toEqual(['a b', 'late']);
  expect(site.log() + readFileSync(join(dir, 'access.1'))).not.toContain(KEY.secretAccessKey);

  const again = await start();
  expect(await metric(again, /^fogtree_plan_epoch/)).toBe(5);
  expect(String((await again.connect({ ca: authority.cert }).get('photos', 'late')).body)).toBe(
    'half and half',
  );
});

test('two sites find each other, and their metrics tell the story without naming a key', async () => {
  const [paris, nice] = await Promise.all(
    ['paris', 'nice'].map(async (name) => (await configure(name)).start()),
  );
  await joinUp([paris, nice], { buckets: [bucket('photos', { home: 'paris' })] });
  const body = randomBytes(300_000);
  await paris.s3.put('photos', 'private-name', body);
  expect((await nice.s3.get('photos', 'private-name')).source).toBe('paris');
  await expect.poll(() => metric(nice, /^fogtree_cache_bytes/), SOON).toBe(body.length);
  expect((await nice.s3.get('photos', 'private-name')).source).toBe('nice');

  expect(await metric(nice, /^fogtree_read_duration_seconds_count.*found="remote"/)).toBe(1);
  expect(await metric(nice, /^fogtree_read_duration_seconds_count.*found="local"/)).toBe(1);
  expect(await metric(nice, /^fogtree_lookup_duration_seconds_count.*outcome="found"/)).toBe(1);
  expect(await metric(nice, /^fogtree_transfer_bytes_total.*from="paris"/)).toBe(body.length);
  expect(await metric(nice, /^fogtree_peer_bytes_total.*direction="received"/)).toBeGreaterThan(body.length);
  expect(await metric(paris, /^fogtree_bucket_pinned_bytes.*bucket="photos"/)).toBe(body.length);
  const text = await nice.api.metrics();
  expect(Object.values(METRICS).filter(({ name }) => !text.includes(`# TYPE ${name} `))).toEqual([]);
  expect(text).not.toContain('private-name');

  await expect
    .poll(async () => (await nice.api.locate('photos', 'private-name')).copies, SOON)
    .toContain('nice');
  expect(await nice.api.dropCopy('photos', 'private-name')).toBe(true);
  expect(await paris.api.dropCopy('photos', 'private-name')).toBe(false);
});
