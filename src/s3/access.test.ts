import { expect, test } from 'vitest';
import { sendRaw, signedHead } from '../../test/support/raw-s3.ts';
import { BUCKET, outcomeOf, plannedKey, startS3Site } from '../../test/support/s3-site.ts';
import { OPERATIONS } from './routes.ts';

const keys = [
  plannedKey('reader', [{ name: BUCKET, access: 'read' }]),
  plannedKey('writer', [{ name: BUCKET, access: 'read-write' }]),
  plannedKey('stranger', [], true),
];

function callOf(request) {
  const [, method, key, selector, copy] = /^(\w+) \/bucket(?:\/(key))?(?:\?(\S+))?( copy)?$/.exec(request);
  const headers = copy && { 'x-amz-copy-source': `${BUCKET}/key` };
  return { method, bucket: BUCKET, key, query: selector && { [selector]: '' }, headers };
}

test('every operation on a bucket refuses a stranger, and every change refuses a reader', async () => {
  const { as, client } = await startS3Site({ keys });
  await client.put(BUCKET, 'key', 'secret');
  const isRefused = async (who, call) => (await as(who).send(call)).status === 403;
  const requests = [...OPERATIONS.keys()].filter((request) => !['GET /', 'PUT /bucket'].includes(request));
  expect(requests.length).toBeGreaterThan(30);
  for (const request of requests) {
    const call = callOf(request);
    expect(await isRefused('stranger', call), request).toBe(true);
    expect(await isRefused('reader', call), request).toBe(!['GET', 'HEAD'].includes(call.method));
    expect(await isRefused('writer', call), request).toBe(request === 'DELETE /bucket');
  }
});

test('a key owns the buckets it creates, and sees only those it may read', async () => {
  const { as } = await startS3Site({ keys });
  const create = async (who, bucket) => outcomeOf(await as(who).send({ method: 'PUT', bucket }));
  expect(await create('writer', 'mine')).toBe('403 AccessDenied');
  expect(await create('stranger', BUCKET)).toBe('409 BucketAlreadyExists');
  expect(await create('stranger', 'mine')).toBe('200');
  expect(await create('writer', BUCKET)).toBe('200');
  await as('stranger').put('mine', 'key', 'x');
  const listed = async (who) =>
    (await as(who).call({ method: 'GET' })).body.toString().match(/(?<=<Name>)\w+/g);
  expect([await listed('stranger'), await listed('reader')]).toEqual([['mine'], [BUCKET]]);
});

test('a copy needs the right to read its source', async () => {
  const { as, client } = await startS3Site({ keys });
  await client.put(BUCKET, 'key', 'secret');
  const stranger = as('stranger');
  await stranger.createBucket('mine');
  const target = { bucket: 'mine', key: 'loot' };
  const begun = await stranger.call({ method: 'POST', ...target, query: { uploads: '' } });
  const [uploadId] = /(?<=<UploadId>)[^<]+/.exec(begun.body.toString());
  for (const source of [`${BUCKET}/key`, `${BUCKET}/absent`]) {
    for (const query of [undefined, { uploadId, partNumber: '1' }]) {
      const reply = await stranger.send({
        method: 'PUT',
        ...target,
        query,
        headers: { 'x-amz-copy-source': source },
      });
      expect(outcomeOf(reply)).toBe('403 AccessDenied');
    }
  }
});

test('a skewed date or an altered header is refused, and no event holds a secret', async () => {
  const { port, events } = await startS3Site();
  const head = (nowMs) =>
    signedHead('PUT', `/${BUCKET}/key`, { 'content-length': 0, 'x-amz-meta-a': 'b' }, nowMs);
  const signed = head();
  expect(await sendRaw(port, signed.head)).toBe('200');
  expect(await sendRaw(port, signed.head.replace('meta-a:b', 'meta-a:c'))).toBe('403 SignatureDoesNotMatch');
  expect(await sendRaw(port, signed.head.replace('\r\n', '\r\nx-amz-tagging:a=b\r\n'))).toBe(
    '403 AccessDenied',
  );
  expect(await sendRaw(port, head(Date.now() - 16 * 60_000).head)).toBe('403 RequestTimeTooSkewed');
  expect(events.map(({ status }) => status)).toEqual([200, 403, 403, 403]);
  expect(JSON.stringify(events)).not.toMatch(new RegExp(`secret|${signed.chain.signature}`));
});
