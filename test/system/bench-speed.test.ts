// The speed benchmarks at their smallest, beside the real nginx and BIND. Only that they measure is checked.
import { expect, onTestFinished, test } from 'vitest';
import { startLoneSite } from '../../src/bench/stage/lone-site.ts';
import { Stage } from '../../src/bench/stage/stage.ts';
import { S3Client } from '../../src/s3/client.ts';
import { fogtree } from '../support/fog.ts';
import { scratchDirectory } from '../support/scratch.ts';

async function bench(args, env = {}) {
  const options = { timeout: 280_000, env: { ...process.env, ...env } };
  const { code, stdout, stderr } = await fogtree(['bench', ...args.split(' '), '--json'], options);
  expect(code, stderr).toBe(0);
  return JSON.parse(stdout);
}

test('s3 measures a site, its peers and any endpoint, which it leaves empty', async () => {
  const stage = new Stage(scratchDirectory(), new AbortController().signal);
  onTestFinished(() => stage.stopAll());
  const { s3 } = await startLoneSite(stage);
  const { rates } = await bench(`s3 --seconds 1 --rounds 1 --mib 2 --endpoint ${s3.endpoint}`, {
    AWS_ACCESS_KEY_ID: s3.accessKeyId,
    AWS_SECRET_ACCESS_KEY: s3.secretAccessKey,
  });
  const baselines = { smallGet: 'nginx', smallPut: 'plain', largeGet: 'nginx', largePut: 'md5' };
  for (const [work, baseline] of Object.entries(baselines)) {
    expect(Object.keys(rates[work])).toEqual(['fogtree', 'endpoint', baseline]);
    expect(Math.min(...Object.values(rates[work]))).toBeGreaterThan(0);
  }
  expect(String((await new S3Client(s3).call({ method: 'GET' })).body)).not.toContain('<Bucket>');
});

test('dns gets an answer for every record, from a site and from BIND', async () => {
  const { rows } = await bench('dns --few 10 --many 100 --seconds 1 --rounds 1');
  expect(rows.map(({ records, fogtree, bind }) => [records, fogtree > 0, bind > 0])).toEqual([
    [10, true, true],
    [100, true, true],
  ]);
});

test('growth restarts a site, which then serves what it held', async () => {
  const { ms, idle } = await bench('growth --objects 10 --rounds 1');
  expect(ms.restart.large).toBeGreaterThan(ms.get.large);
  expect(idle.residentBytes).toBeGreaterThan(30e6);
});

test("distant finds that reads pay the link's delay, and are no faster than its rate", async () => {
  const { reads, writeMs } = await bench('distant --mib 2 --writes 5 --rounds 1');
  expect(Math.min(reads.smallMs, reads.firstByteMs)).toBeGreaterThan(99);
  expect(reads.mbps).toBeLessThan(200);
  expect(writeMs.far).toBeGreaterThan(0);
});

test('soak has its mixed load answered, and its overload refused', async () => {
  const { mixed, flood, trends } = await bench('soak --seconds 4 --rate 20');
  expect(Object.keys(mixed).filter((outcome) => !(outcome < 500))).toEqual([]);
  expect(trends).toHaveLength(12);
  expect(flood.outcomes.SlowDown, JSON.stringify(flood)).toBeGreaterThan(0);
  expect(flood.outcomes[200]).toBeGreaterThan(0);
});

test('names what is wrong with an endpoint before it starts anything', async () => {
  const { code, stderr } = await fogtree(['bench', 's3', '--endpoint', 'localhost:1']);
  expect([code, stderr.split('\n').at(-2)]).toEqual([
    1,
    expect.stringMatching(/^error: --endpoint takes a URL/),
  ]);
});
