// The expected values are the worked examples of the Amazon S3 API Reference, "Authenticating Requests".
import { hash } from 'node:crypto';
import { expect, test } from 'vitest';
import { canonicalQuery, EMPTY_SHA256, encodePath, signChunk, signingKey, signRequest } from './sigv4.ts';

const scope = '20130524/us-east-1/s3/aws4_request';
const signer = {
  key: signingKey('wJalrXUtnFEMI/K7MDENG/bPxRfiCYEXAMPLEKEY', scope),
  timestamp: '20130524T000000Z',
  scope,
};

test('signs a request as AWS does', () => {
  const signature = signRequest(signer, {
    method: 'GET',
    path: '/',
    query: canonicalQuery([
      ['prefix', 'J'],
      ['max-keys', '2'],
    ]),
    headers: `host:examplebucket.s3.amazonaws.com\nx-amz-content-sha256:${EMPTY_SHA256}\nx-amz-date:20130524T000000Z\n`,
    signedHeaders: 'host;x-amz-content-sha256;x-amz-date',
    payloadHash: EMPTY_SHA256,
  });
  expect(signature).toBe('34b48302e7b5fa45bde8084f4b7868a86f0a534bc59db6670ed5711ef69dc6f7');
});

test('signs a chunk as AWS does', () => {
  const seed = '4f232c4386841ef735655705268965c44a0e4690baa4adea153f7db9fa80a0a9';
  expect(signChunk(signer, seed, hash('sha256', 'a'.repeat(65_536)))).toBe(
    'ad80c730a21e5b8d04586a2213dd63b9a0e99e0e2307b0ade35a65485a288648',
  );
});

test('a path keeps its slashes and nothing else that is reserved', () => {
  expect(encodePath("/b/a b+c%2F/é!'()*~")).toBe('/b/a%20b%2Bc%252F/%C3%A9%21%27%28%29%2A~');
});
