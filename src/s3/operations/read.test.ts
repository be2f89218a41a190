import { GetObjectCommand } from '@aws-sdk/client-s3';
import { getSignedUrl } from '@aws-sdk/s3-request-presigner';
import { expect, test } from 'vitest';
import { sendRaw, signedHead } from '../../../test/support/raw-s3.ts';
import { BUCKET, MIB, outcomeOf, startS3Site } from '../../../test/support/s3-site.ts';

const name = { Bucket: BUCKET, Key: 'ten' };
const [PAST, FUTURE] = [new Date(0).toUTCString(), new Date('2200-01-01').toUTCString()];

async function withTenBytes() {
  const site = await startS3Site();
  const { ETag } = await site.sdk.putObject({ ...name, Body: '0123456789', ContentType: 'text/plain' });
  const get = (headers, key = 'ten') => site.client.send({ method: 'GET', bucket: BUCKET, key, headers });
  return { ...site, get, etag: ETag };
}

test('ranges', async () => {
  const { get, client } = await withTenBytes();
  await client.put(BUCKET, 'none', '');
  for (const [key, range, outcome, contentRange, text] of [
    ['ten', 'bytes=2-4', '206', 'bytes 2-4/10', '234'],
    ['ten', 'bytes=8-99', '206', 'bytes 8-9/10', '89'],
    ['ten', 'bytes=-3', '206', 'bytes 7-9/10', '789'],
    ['ten', 'bytes=-99', '206', 'bytes 0-9/10', '0123456789'],
    ['ten', 'bytes=4-2', '200', undefined, '0123456789'],
    ['ten', 'bytes=0-1,4-5', '200', undefined, '0123456789'],
    ['ten', 'bytes=10-', '416 InvalidRange', 'bytes */10'],
    ['ten', `bytes=${'9'.repeat(400)}-`, '416 InvalidRange', 'bytes */10'],
    ['none', 'bytes=0-', '416 InvalidRange', 'bytes */0'],
  ]) {
    const reply = await get({ range }, key);
    expect([outcomeOf(reply), reply.headers['content-range']], range).toEqual([outcome, contentRange]);
    if (text) expect(reply.body.toString()).toBe(text);
  }
});

test("a range omits the whole object's checksum, which the SDK would hold it to", async () => {
  const { sdk } = await withTenBytes();
  expect((await sdk.headObject({ ...name, ChecksumMode: 'ENABLED' })).ChecksumCRC32).toBe('poTHxg==');
  const part = await sdk.getObject({ ...name, Range: 'bytes=0-3' });
  expect([await part.Body.transformToString(), part.ChecksumCRC32]).toEqual(['0123', undefined]);
});

test('conditions, in the order of RFC 9110', async () => {
  const { get, etag } = await withTenBytes();
  for (const [headers, status] of [
    [{ 'if-match': `"other", ${etag}` }, 200],
    [{ 'if-match': '"other"' }, 412],
    [{ 'if-match': etag, 'if-unmodified-since': PAST }, 200],
    [{ 'if-unmodified-since': PAST }, 412],
    [{ 'if-none-match': `W/${etag}` }, 304],
    [{ 'if-none-match': etag, 'if-modified-since': PAST }, 304],
    [{ 'if-none-match': '"other"', 'if-modified-since': FUTURE }, 200],
    [{ 'if-modified-since': FUTURE }, 304],
    [{ 'if-modified-since': 'soon' }, 200],
    [{ range: 'bytes=0-1', 'if-range': etag }, 206],
    [{ range: 'bytes=0-1', 'if-range': '"other"' }, 200],
  ]) {
    expect((await get(headers)).status, JSON.stringify(headers)).toBe(status);
  }
});

test('a presigned URL overrides content headers, but can neither add a header nor be changed', async () => {
  const { sdk } = await withTenBytes();
  const presign = (overrides) => getSignedUrl(sdk, new GetObjectCommand({ ...name, ...overrides }));
  const url = await presign({ ResponseContentType: 'text/csv', ResponseContentDisposition: 'attachment' });
  const { headers } = await fetch(url);
  expect([headers.get('content-type'), headers.get('content-disposition')]).toEqual([
    'text/csv',
    'attachment',
  ]);
  expect((await fetch(url.replace('csv', 'html'))).status).toBe(403);
  expect((await fetch(await presign({ ResponseContentType: 'a\r\nset-cookie: b' }))).status).toBe(400);
});

test('a bucket may be named by the host', async () => {
  const { port } = await withTenBytes();
  const get = (host, path) => sendRaw(port, signedHead('GET', path, { host }).head);
  expect(await get(`${BUCKET}.s3.test:9000`, '/ten')).toBe('200');
  expect(await get(`${BUCKET}.s3.test`, `/${BUCKET}/ten`)).toBe('404 NoSuchKey');
  expect(await get('s3.test', `/${BUCKET}/ten`)).toBe('200');
});

test('a read that meets damage part of the way breaks its connection', async () => {
  const { client, disk, errors } = await startS3Site();
  await client.put(BUCKET, 'large', Buffer.alloc(3 * MIB));
  const [file] = disk.files.values();
  file.bytes[2 * MIB] ^= 1;
  await expect(client.get(BUCKET, 'large')).rejects.toThrow('aborted');
  expect(errors.splice(0).map(({ message }) => message)).toContain('S3 request failed');
});
