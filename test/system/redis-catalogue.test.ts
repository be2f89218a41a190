import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { silentLog } from '../../src/runtime/log.ts';
import { RedisCatalogue } from '../../src/store/redis-catalogue.ts';
import { Tables, table } from '../../src/store/tables.ts';
import { catalogueConformance } from '../support/catalogue-conformance.ts';
import { faultyProxy } from '../support/faulty-proxy.ts';
import { startRedis } from '../support/redis.ts';

const SOON = { timeout: 30_000, interval: 20 };
const NUMBERS = table<number>('number');

async function open(url, options = {}) {
  const catalogue = await RedisCatalogue.open({
    url,
    site: 'paris',
    log: silentLog,
    waitMs: 20_000,
    ...options,
  });
  onTestFinished(() => catalogue.close());
  return catalogue;
}

const put = (catalogue, key, value, counts = []) =>
  catalogue.commit({
    checks: [],
    writes: new Map([[key, value && Buffer.from(value)]]),
    counts: new Map(counts),
  });

catalogueConformance('Redis', async () => open((await startRedis()).url));

test('two nodes lose no update, and two sites in one Redis see nothing of each other', async () => {
  const { url } = await startRedis();
  const [one, two, other] = [await open(url), await open(url), await open(url, { site: 'nice' })];
  const addTwenty = async (tables) => {
    for (let n = 0; n < 20; n++)
      await tables.transact(async (tx) => tx.put(NUMBERS, 'x', ((await tx.get(NUMBERS, 'x')) ?? 0) + 1));
  };
  await Promise.all([one, two].map((node) => addTwenty(new Tables(node))));
  expect(await new Tables(one).get(NUMBERS, 'x')).toBe(40);
  expect(await other.scan({ prefix: '', limit: 10 })).toEqual([]);
});

describe('refuses', () => {
  test.each([
    [{ appendonly: 'no' }, 'could lose data: appendonly is no, and must be yes'],
    [{ appendfsync: 'everysec' }, 'appendfsync is everysec, and must be always'],
    [{ 'no-appendfsync-on-rewrite': 'yes' }, 'no-appendfsync-on-rewrite is yes, and must be no'],
    [{ 'maxmemory-policy': 'allkeys-lru' }, 'maxmemory-policy is allkeys-lru, and must be noeviction'],
    [{ 'rename-command': ['CONFIG', ''] }, 'does not allow CONFIG GET'],
    [{ requirepass: 'right' }, 'refuses the password, or needs one'],
  ])('a Redis with %o', async (settings, message) => {
    const { url } = await startRedis(settings);
    await expect(open(url)).rejects.toMatchObject({
      name: 'UserError',
      message: expect.stringContaining(message),
    });
  });

  test('a replica, and a database that does not exist', async () => {
    const primary = await startRedis();
    const replica = await startRedis({ replicaof: ['127.0.0.1', String(primary.port)] });
    await expect(open(replica.url)).rejects.toThrow('it is a replica');
    await expect(open(`${primary.url}/99`)).rejects.toThrow('DB index is out of range');
  });

  test('to go on once a setting has become unsafe, until it is put right', async () => {
    const redis = await startRedis();
    const catalogue = await open(redis.url);
    await redis.command('CONFIG', 'SET', 'appendfsync', 'no');
    await redis.command('CLIENT', 'KILL', 'TYPE', 'normal');
    await vi.waitFor(() => expect(put(catalogue, 'a', '1')).rejects.toThrow('appendfsync is no'), SOON);
    await redis.command('CONFIG', 'SET', 'appendfsync', 'always');
    await vi.waitFor(() => put(catalogue, 'a', '1'), SOON);
  });
});

test('takes any password, from the URL or beside it, and never repeats it', async () => {
  const password = 'p@ss:/w%rd #é';
  const { url, port } = await startRedis({ requirepass: password });
  expect(await put(await open(url, { password }), 'a', '1')).toBe(true);
  const withPassword = (text) => `redis://:${encodeURIComponent(text)}@127.0.0.1:${port}`;
  expect(String(await (await open(withPassword(password))).get('a'))).toBe('1');
  const error = await open(withPassword('wrong-secret')).catch((error) => error);
  expect(error.message).toBe(`Redis at 127.0.0.1:${port} refuses the password, or needs one`);
});

test('waits for a Redis that starts late, but not for ever', async () => {
  const redis = await startRedis();
  await redis.kill();
  await expect(open(redis.url, { waitMs: 300 })).rejects.toThrow(
    /^Redis at .* (cannot be reached|has not answered)/,
  );
  const [catalogue] = await Promise.all([open(redis.url), redis.start()]);
  expect(await put(catalogue, 'a', '1')).toBe(true);
});

test('keeps every acknowledged commit through kill -9 of Redis', async () => {
  const redis = await startRedis();
  const catalogue = await open(redis.url);
  const acknowledged = [];
  const writers = Array.from({ length: 8 }, async (_, writer) => {
    for (let n = 0; n < 10_000; n++) {
      if (!(await put(catalogue, `${writer}/${n}`, 'x', [['rows', 1]]).catch(() => false))) return;
      acknowledged.push(`${writer}/${n}`);
    }
  });
  await expect.poll(() => acknowledged.length, SOON).toBeGreaterThan(100);
  await Promise.all([redis.kill(), ...writers]);
  await redis.start();
  const rows = await vi.waitFor(() => catalogue.scan({ prefix: '', limit: 100_000 }), SOON);
  expect(rows.map(({ key }) => key)).toEqual(expect.arrayContaining(acknowledged));
  expect(await catalogue.counter('rows')).toBe(rows.length);
});

test('gives up on a connection that died without a word, and never sends a commit again', async () => {
  const proxy = await faultyProxy((await startRedis()).port);
  const catalogue = await open(`redis://127.0.0.1:${proxy.address.port}`, { timeoutMs: 1000 });
  proxy.silence();
  await expect(put(catalogue, 'a', '1')).rejects.toMatchObject({ code: 'unavailable' });
  await expect.poll(proxy.connections, SOON).toBeGreaterThan(1);
  await expect(catalogue.get('a')).rejects.toMatchObject({ code: 'unavailable' });
  proxy.heal();
  await vi.waitFor(() => put(catalogue, 'b', '2'), SOON);
  expect(await catalogue.get('a')).toBeUndefined();
});

test('when full, refuses a commit whole, and still takes those that remove something', async () => {
  const redis = await startRedis();
  const catalogue = await open(redis.url);
  await put(catalogue, 'a', 'old', [['objects', 1]]);
  await redis.command('CONFIG', 'SET', 'maxmemory', '1');
  await expect(put(catalogue, 'a', 'new', [['objects', 1]])).rejects.toMatchObject({ code: 'disk-full' });
  expect([String(await catalogue.get('a')), await catalogue.counter('objects')]).toEqual(['old', 1]);
  expect(await put(catalogue, 'a', 'tombstone', [['objects', -1]])).toBe(true);
  expect(await put(catalogue, 'a', undefined)).toBe(true);
});
