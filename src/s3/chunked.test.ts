import fc from 'fast-check';
import { expect, test } from 'vitest';
import { frame } from '../../test/support/aws-chunked.ts';
import { mutated, unlessRefused } from '../../test/support/mutations.ts';
import { ChunkDecoder } from './chunked.ts';
import { S3Error } from './errors.ts';
import { signingKey } from './sigv4.ts';

const scope = '20130524/us-east-1/s3/aws4_request';
const signer = {
  key: signingKey('wJalrXUtnFEMI/K7MDENG/bPxRfiCYEXAMPLEKEY', scope),
  timestamp: '20130524T000000Z',
  scope,
};
const chain = { signer, signature: '106e2a8a18243abcf37539882f36619c00e2dfc72633413f02d3b74544bfeb8e' };
const trailer = ['x-amz-checksum-crc32c', 'sOO8/Q=='];
const FORMS = [{ chain }, { chain, trailer }, { trailer }];

function decode(body, form, stepBytes = body.length) {
  const decoder = new ChunkDecoder({ chain: form.chain, trailer: form.trailer?.[0] });
  const data = [];
  for (let at = 0; at < body.length; at += stepBytes)
    data.push(...decoder.push(body.subarray(at, at + stepBytes)));
  return { trailer: decoder.end(), data: Buffer.concat(data) };
}

test("accepts the signed trailer of the S3 API Reference's example", () => {
  const body = frame([Buffer.alloc(65_536, 'a'), Buffer.alloc(1024, 'a')], { chain, trailer });
  expect(body.toString()).toContain(
    'signature:d81f82fc3505edab99d459891051a732e8730629a2e4a59689829ca17fe2e435',
  );
  expect(decode(body, { chain, trailer }).data.length).toBe(66_560);
});

test('gives back the data and trailer, however the bytes arrive', () => {
  const chunks = fc.array(fc.uint8Array({ minLength: 1, maxLength: 40 }), { maxLength: 5 });
  fc.assert(
    fc.property(
      chunks,
      fc.constantFrom(...FORMS),
      fc.integer({ min: 1, max: 200 }),
      (sent, form, stepBytes) => {
        expect(decode(frame(sent, form), form, stepBytes)).toEqual({
          data: Buffer.concat(sent),
          trailer: form.trailer?.[1],
        });
      },
    ),
  );
});

test('accepts a trailer that ends in a bare line feed and a blank line, as MinIO clients send', () => {
  const body = frame([Buffer.from('abc')], { chain, trailer })
    .toString()
    .replace('==\r\n', '==\n\r\n');
  expect(decode(Buffer.from(body), { chain, trailer }).trailer).toBe(trailer[1]);
});

test.each([
  ['3\r\nabc\r\n0\r\n\r\n', 'x-amz-checksum-crc32c is missing'],
  ['3\r\nabc\r\n0\r\nx-amz-checksum-crc32c:x\r\nx-amz-meta-a:b\r\n\r\n', 'not declared'],
  ['3\r\nabc\r\n', 'ends before its last chunk'],
  ['2\r\nabc\r\n0\r\n\r\n', 'longer than it says'],
  ['-1\r\nabc\r\n', 'has no size'],
  ['1'.repeat(1000), 'too long'],
  [`0\r\n${'\r\n'.repeat(100)}`, 'too many'],
])('refuses %j', (body, reason) => {
  expect(() => decode(Buffer.from(body), { trailer })).toThrow(reason);
});

test('fuzz: damage is refused, and never changes signed data', () => {
  const sent = [Buffer.from('first chunk'), Buffer.from('second')];
  for (const form of FORMS) {
    let refused = 0;
    fc.assert(
      fc.property(mutated(frame(sent, form)), fc.integer({ min: 1, max: 99 }), (body, stepBytes) => {
        const result = unlessRefused(S3Error, () => decode(body, form, stepBytes));
        if (!result) refused++;
        else if (form.chain)
          expect(result).toEqual({ data: Buffer.concat(sent), trailer: form.trailer?.[1] });
      }),
      { numRuns: 1500 },
    );
    expect(refused).toBeGreaterThan(1000);
  }
});
