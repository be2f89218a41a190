// A site of two nodes on a real Redis and one volume, beside a site of one.
import { randomBytes } from 'node:crypto';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { textsOf } from '../../src/s3/client.ts';
import { faultyProxy } from '../support/faulty-proxy.ts';
import { startRedis } from '../support/redis.ts';
import { scratchDirectory } from '../support/scratch.ts';
import {
  bucket,
  configure,
  damage,
  fogtree,
  joinUp,
  metric,
  planOf,
  SOON,
  storedFiles,
} from '../support/sites.ts';

const COPIES = { placement: { policy: 'copies', copies: 2, acknowledge: 'disk' } };
const BUCKETS = [bucket('photos'), bucket('homed', { home: 'paris' }), bucket('twice', COPIES)];

const portOf = (address) => Number(address.split(':').at(-1));
const text = async ({ s3 }, name, key) => String((await s3.get(name, key)).body);

async function expectSound({ file }) {
  const { code, stdout, stderr } = await fogtree(['check', '--config', file]);
  expect(code, stdout + stderr).toBe(0);
}

/** Paris, the root, has two nodes. Nice reaches the first. */
async function startFog() {
  const redis = await startRedis();
  const [paris, niceConfig] = [await configure('paris', { catalogue: redis.url }), await configure('nice')];
  const [one, two, nice] = await Promise.all([paris.start(), paris.start(), niceConfig.start()]);
  await joinUp([one, nice], { buckets: BUCKETS });
  // The second node is given no plan: it finds the first one's on the volume.
  await expect.poll(() => two.s3.list('twice'), SOON).toEqual([]);
  return { redis, paris, niceConfig, one, two, nice };
}

test('any node serves any request', async () => {
  const { paris, one, two, nice } = await startFog();
  const large = randomBytes(1_000_000);
  for (const { name } of BUCKETS) {
    for (const [round, [writer, reader]] of [
      [one, two],
      [two, one],
    ].entries()) {
      await writer.s3.put(name, 'large', large.subarray(round));
      expect(large.subarray(round).equals((await reader.s3.get(name, 'large')).body)).toBe(true);
      await writer.s3.put(name, 'small', `round ${round}`);
      expect(await text(reader, name, 'small')).toBe(`round ${round}`);
      await expect.poll(() => text(nice, name, 'small'), SOON).toBe(`round ${round}`);
      await reader.s3.delete(name, 'small');
      await expect(writer.s3.get(name, 'small')).rejects.toMatchObject({ status: 404 });
      expect(await writer.s3.list(name)).toEqual(['large']);
    }
    const racers = [one, two, nice, one, two, nice];
    const puts = racers.map(({ s3 }, index) => s3.put(name, 'lock', String(index), { 'if-none-match': '*' }));
    expect((await Promise.allSettled(puts)).filter(({ value }) => value)).toHaveLength(1);
  }

  const multipart = ({ s3 }, method, query, body) =>
    s3.call({ method, bucket: 'photos', key: 'parts', query, body });
  const [uploadId] = textsOf(String((await multipart(one, 'POST', { uploads: '' })).body), 'UploadId');
  const { etag } = (await multipart(two, 'PUT', { uploadId, partNumber: '1' }, large)).headers;
  const parts = `<CompleteMultipartUpload><Part><PartNumber>1</PartNumber><ETag>${etag}</ETag></Part></CompleteMultipartUpload>`;
  await expectSound(paris);
  await multipart(one, 'POST', { uploadId }, parts);
  expect(large.equals((await two.s3.get('photos', 'parts')).body)).toBe(true);

  await two.s3.createBucket('far', { home: 'nice' });
  await two.s3.put('far', 'large', large);
  expect((await two.s3.get('far', 'large')).source).toBe('nice');
  await expect.poll(async () => (await one.s3.get('far', 'large')).source, SOON).toBe('paris');
  expect(`${one.log()}${two.log()}`.split('\n').filter((line) => line.includes('"level":"error"'))).toEqual(
    [],
  );
});

test('kill -9 of a node under writes loses nothing, and the other finishes its work', async () => {
  const { paris, one, two, nice } = await startFog();
  const written = new Map();
  // With Nice frozen, all that the doomed node owes it stays in the catalogue.
  nice.child.kill('SIGSTOP');
  const writers = Array.from({ length: 6 }, async (_, writer) => {
    for (let n = 0; n < 1000; n++) {
      const [key, body] = [`${writer}/${n}`, randomBytes(n % 2 ? 100 : 100_000)];
      if (!(await one.s3.put('twice', key, body).catch(() => false))) return;
      written.set(key, body);
    }
  });
  await expect.poll(() => written.size, SOON).toBeGreaterThan(60);
  await Promise.all([one.stop('SIGKILL'), ...writers]);
  nice.child.kill('SIGCONT');
  await joinUp([two, nice], { buckets: BUCKETS });

  await expect
    .poll(two.api.status, SOON)
    .toMatchObject({ outboxDepth: 0, shortOfCopies: 0, authority: true });
  for (const [site, source] of [
    [two, 'paris'],
    [nice, 'nice'],
  ]) {
    for (const [key, body] of written) {
      const reply = await site.s3.get('twice', key);
      expect([key, reply.source, body.equals(reply.body)]).toEqual([key, source, true]);
    }
  }
  await expectSound(paris);
});

test('what one node finds, the other reports and mends', async () => {
  const { paris, niceConfig, one, two, nice } = await startFog();
  await one.s3.put('twice', 'mended', randomBytes(100_000));
  await expect.poll(async () => (await nice.api.status()).pinned.objects, SOON).toBe(1);
  await nice.s3.put('photos', 'doomed', 'only at nice');
  await expect.poll(() => two.s3.list('photos'), SOON).toEqual(['doomed']);

  const proxy = await faultyProxy(portOf(nice.addresses.peer));
  const through = planOf([two.addresses, { ...nice.addresses, peer: `127.0.0.1:${proxy.address.port}` }], {
    buckets: BUCKETS,
  });
  proxy.silence();
  for (const { api } of [one, two, nice]) await api.putPlan(through);
  damage(storedFiles(paris.dataDir)[0], 50_000);
  expect(await one.api.scrub()).toMatchObject({ damaged: 1 });
  await one.stop('SIGKILL');
  proxy.heal();
  await expect.poll(() => metric(two, /^fogtree_damaged_copies_total.*"true"/), SOON).toBe(1);

  await nice.stop('SIGKILL');
  rmSync(niceConfig.dataDir, { recursive: true });
  const [again, emptied] = await Promise.all([paris.start(), niceConfig.start()]);
  await joinUp([two, emptied], { buckets: BUCKETS, epoch: 2 });
  for (const { api } of [two, again])
    await expect.poll(api.lost, SOON).toEqual([{ bucket: 'photos', key: 'doomed' }]);
});

test('a Redis that accepts and never answers gives a timely 503, and then the site recovers', async () => {
  const { redis, one, two } = await startFog();
  await one.s3.put('homed', 'key', 'before');
  redis.freeze();
  const impatient = one.connect({ timeoutMs: 20_000 });
  const requests = [
    impatient.get('homed', 'key'),
    impatient.put('homed', 'other', 'x'),
    impatient.list('homed'),
  ];
  expect((await Promise.allSettled(requests)).map(({ reason }) => reason?.status)).toEqual([503, 503, 503]);
  expect(await two.api.ready()).toBe(false);
  expect(await metric(two, /^fogtree_ready/)).toBe(0);
  expect((await fetch(`${two.addresses.api}/healthz`)).status).toBe(200);

  redis.thaw();
  await expect.poll(() => text(two, 'homed', 'key'), SOON).toBe('before');
  await expect.poll(() => one.s3.put('photos', 'key', 'after'), SOON).toBeDefined();
  await redis.kill();
  await redis.start();
  await expect.poll(() => text(two, 'photos', 'key'), SOON).toBe('after');
});

test('a backup moves a site between LMDB and Redis, and no node starts on the wrong Redis or volume', async () => {
  const redis = await startRedis();
  const [single, back] = [await configure('paris'), await configure('paris')];
  const several = await configure('paris', { catalogue: redis.url });
  const body = randomBytes(200_000);
  const first = await single.start();
  await joinUp([first]);
  await first.s3.put('photos', 'key', body);

  async function move(from, to, nodes) {
    const backup = await fogtree(['backup', '--config', from.file, '-']);
    expect(await fogtree(['restore', '--config', to.file, '-'], { input: backup.bytes })).toMatchObject({
      code: 0,
    });
    for (const { s3 } of await Promise.all(Array.from({ length: nodes }, () => to.start()))) {
      await expect.poll(() => s3.list('photos'), SOON).toEqual(['key']);
      await expect.poll(async () => body.equals((await s3.get('photos', 'key')).body), SOON).toBe(true);
    }
    return backup.bytes;
  }
  const input = await move(single, several, 2);
  await move(several, back, 1);
  expect(await redis.command('KEYS', '*snapshot*')).toEqual([]);

  const refusal = async (settings, ...command) => {
    const { file } = await configure('paris', settings);
    return (await fogtree([...command, '--config', file], { input })).stderr.split('\n').at(-2);
  };
  const elsewhere = { catalogue: redis.url, dataDir: join(scratchDirectory(), 'data') };
  expect(await refusal(elsewhere, 'restore', '-')).toMatch(/^error: Redis already has a catalogue for paris/);
  expect(await refusal(elsewhere, 'site')).toMatch(/^error: .* must share one volume$/);
  expect(await refusal({ catalogue: `${redis.url}/1`, dataDir: several.dataDir }, 'site')).toMatch(
    /^error: Redis has no catalogue for the data directory/,
  );
});
