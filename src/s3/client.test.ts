import { hash } from 'node:crypto';
import { expect, test } from 'vitest';
import { BUCKET, MIB, startS3Site } from '../../test/support/s3-site.ts';
import { eachLimited } from '../runtime/concurrency.ts';

test('parts are joined in their order, whichever arrives first', async () => {
  const { client } = await startS3Site();
  const parts = [Buffer.alloc(5 * MIB, 'first'), Buffer.from('last')];
  await client.putInParts(BUCKET, 'key', parts, 2);
  expect((await client.get(BUCKET, 'key')).body.equals(Buffer.concat(parts))).toBe(true);
});

test('a completion that fails after its 200 is an error', async () => {
  const { client, core } = await startS3Site({ limits: { progressMs: 1 } });
  const complete = core.uploads.complete.bind(core.uploads);
  core.uploads.complete = (...args) =>
    new Promise((resolve) => setTimeout(resolve, 50)).then(() => complete(...args));
  await expect(client.putInParts(BUCKET, 'key', ['too', 'small'], 1)).rejects.toThrow(
    /^200, then EntityTooSmall: Every part/,
  );
});

test('a listing goes on past its first page, with each ETag beside its key', async () => {
  const { client } = await startS3Site();
  const keys = Array.from({ length: 1001 }, (_, index) => `a & ${1000 + index}`);
  await eachLimited([...keys, 'b'], 32, (key) => client.put(BUCKET, key, key));
  expect(await client.listObjects(BUCKET, 'a')).toEqual(keys.map((key) => ({ key, etag: hash('md5', key) })));
});
