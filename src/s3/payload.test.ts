// Bodies in every framing and with every checksum: what is stored, and what is refused.
import { hash } from 'node:crypto';
import { Readable } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { frame } from '../../test/support/aws-chunked.ts';
import { dial, sendRaw, signedHead, summary } from '../../test/support/raw-s3.ts';
import { BUCKET, startS3Site } from '../../test/support/s3-site.ts';

const PATH = `/${BUCKET}/key`;
const CHUNKS = [Buffer.from('12345'), Buffer.from('6789')];
/** The check values of the three CRCs, which are those of "123456789". */
const CHECKS = { crc32: 'cbf43926', crc32c: 'e3069283', crc64nvme: 'ae8b14860a799888' };
const base64 = (hex) => Buffer.from(hex, 'hex').toString('base64');

function putChunked(port, { signed, declared, trailer, headers = {}, alter = (body) => body }) {
  const kind = signed ? `AWS4-HMAC-SHA256-PAYLOAD${declared ? '-TRAILER' : ''}` : 'UNSIGNED-PAYLOAD-TRAILER';
  const { head, chain } = signedHead('PUT', PATH, {
    'x-amz-content-sha256': `STREAMING-${kind}`,
    'x-amz-decoded-content-length': 9,
    'content-encoding': 'aws-chunked',
    'transfer-encoding': 'chunked',
    ...(declared && { 'x-amz-trailer': declared }),
    ...headers,
  });
  const body = alter(frame(CHUNKS, { chain: signed ? chain : undefined, trailer }).toString());
  return sendRaw(port, head, `${body.length.toString(16)}\r\n${body}\r\n0\r\n\r\n`);
}

describe.each([true, false])('aws-chunked, signed: %s', (signed) => {
  test.each(Object.entries(CHECKS))(
    'a trailing %s is checked, and the framing is not stored',
    async (name, hex) => {
      const { port, client, outcome } = await startS3Site();
      const declared = `x-amz-checksum-${name}`;
      const put = (trailer) => putChunked(port, { signed, declared, trailer });

      expect(await put([declared, base64(`00${hex.slice(2)}`)])).toBe('400 BadDigest');
      expect(await put(undefined)).toBe('400 MalformedTrailerError');
      expect(await outcome('GET', { key: 'key' })).toBe('404 NoSuchKey');

      expect(await put([declared, base64(hex)])).toBe('200');
      const { body, headers } = await client.get(BUCKET, 'key', { 'x-amz-checksum-mode': 'ENABLED' });
      expect([body.toString(), headers[declared], headers['content-encoding']]).toEqual([
        '123456789',
        base64(hex),
        undefined,
      ]);
    },
  );
});

test('gzip,aws-chunked is stored as gzip', async () => {
  const { port, client } = await startS3Site();
  expect(await putChunked(port, { signed: true, headers: { 'content-encoding': 'gzip,aws-chunked' } })).toBe(
    '200',
  );
  expect((await client.head(BUCKET, 'key')).headers['content-encoding']).toBe('gzip');
});

test.each([
  [
    'an altered chunk',
    { alter: (body) => body.replace('\n12345\r', '\n12346\r') },
    '403 SignatureDoesNotMatch',
  ],
  ['no last chunk', { alter: (body) => body.slice(0, body.lastIndexOf('0;')) }, '400 IncompleteBody'],
  ['fewer bytes than it says', { headers: { 'x-amz-decoded-content-length': 10 } }, '400 IncompleteBody'],
  ['more bytes than it says', { headers: { 'x-amz-decoded-content-length': 8 } }, '400 IncompleteBody'],
])('a chunked body with %s leaves the old object', async (_, fault, refusal) => {
  const { port, client } = await startS3Site();
  await client.put(BUCKET, 'key', 'old');
  expect(await putChunked(port, { signed: true, ...fault })).toBe(refusal);
  expect((await client.get(BUCKET, 'key')).body.toString()).toBe('old');
});

test.each([
  [{ 'x-amz-content-sha256': hash('sha256', 'other') }, '400 XAmzContentSHA256Mismatch'],
  [{ 'content-md5': hash('md5', 'other', 'base64') }, '400 BadDigest'],
  [{ 'content-md5': 'short' }, '400 InvalidDigest'],
  [{ 'x-amz-checksum-sha256': hash('sha256', 'other', 'base64') }, '400 BadDigest'],
  [{ 'x-amz-checksum-crc16': 'AAA=' }, '400 InvalidRequest'],
])('a body that does not match %j is refused', async (headers, refusal) => {
  const { outcome } = await startS3Site();
  expect(await outcome('PUT', { key: 'key', body: 'body', headers })).toBe(refusal);
  expect(await outcome('HEAD', { key: 'key' })).toBe('404');
});

test.each(['CRC32', 'CRC32C', 'CRC64NVME', 'SHA1', 'SHA256'])(
  'the SDK streams with %s, and verifies it when it reads',
  async (ChecksumAlgorithm) => {
    const { sdk } = await startS3Site();
    const [bytes, name] = [Buffer.alloc(100_000, 'fog'), { Bucket: BUCKET, Key: 'key' }];
    const Body = Readable.from([bytes.subarray(0, 70_000), bytes.subarray(70_000)]);
    const put = await sdk.putObject({ ...name, Body, ContentLength: bytes.length, ChecksumAlgorithm });
    const got = await sdk.getObject(name);
    expect(bytes.equals(await got.Body.transformToByteArray())).toBe(true);
    expect(got[`Checksum${ChecksumAlgorithm}`]).toMatch(/=$/);
    expect(got[`Checksum${ChecksumAlgorithm}`]).toBe(put[`Checksum${ChecksumAlgorithm}`]);
  },
);

test('any other expectation is ignored', async () => {
  const { outcome } = await startS3Site();
  expect(await outcome('PUT', { key: 'key', body: 'x', headers: { expect: '200' } })).toBe('200');
});

test('Expect: 100-continue is answered only if nothing refuses the request', async () => {
  const { port } = await startS3Site();
  const ask = (path, sizeBytes) => {
    const line = dial(port);
    line.socket.write(signedHead('PUT', path, { expect: '100-continue', 'content-length': sizeBytes }).head);
    return line;
  };
  const [good, astray, huge] = [ask(PATH, 2), ask('/nowhere/key', 2), ask(PATH, 5 * 2 ** 30 + 1)];
  await expect.poll(() => summary(astray.heard())).toBe('404 NoSuchBucket');
  await expect.poll(() => summary(huge.heard())).toBe('400 EntityTooLarge');
  await expect.poll(good.heard).toBe('HTTP/1.1 100 Continue\r\n\r\n');
  good.socket.write('ok');
  await expect.poll(good.heard).toContain('HTTP/1.1 200 OK');
});
