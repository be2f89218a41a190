// What streaming costs a live site's garbage collector.
import { randomBytes } from 'node:crypto';
import { setTimeout as delay } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { bucket, configure, joinUp, metric } from '../support/sites.ts';

test('a site streams 1 GiB with few collections of its whole heap', async () => {
  const site = await (await configure('paris')).start();
  await joinUp([site], { buckets: [bucket('films')] });
  const body = randomBytes(128 * 1024 * 1024);
  const collections = (kind) => metric(site, new RegExp(`^nodejs_gc_duration_seconds_count.*kind="${kind}"`));
  // V8 shrinks the heap of a process that has been idle for 8 s.
  await delay(10_000);
  const before = await collections('major');

  for (let round = 0; round < 4; round++) {
    await site.s3.put('films', 'reel', body);
    expect((await site.s3.get('films', 'reel')).body.equals(body)).toBe(true);
  }
  expect(await collections('minor')).toBeGreaterThan(0);
  expect((await collections('major')) - before).toBeLessThan(8);
});
