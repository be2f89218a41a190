// The two valid requests are the worked examples of the Amazon S3 API Reference, "Authenticating Requests".
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { mutated, unlessRefused } from '../../test/support/mutations.ts';
import { Authenticator } from './authenticate.ts';
import { S3Error } from './errors.ts';
import { EMPTY_SHA256 } from './sigv4.ts';
import { parseTarget } from './target.ts';

const SIGNED_MS = Date.parse('2013-05-24T00:00:00Z');
const MINUTE_MS = 60_000;
const credential = {
  accessKeyId: 'AKIAIOSFODNN7EXAMPLE',
  secretAccessKey: 'wJalrXUtnFEMI/K7MDENG/bPxRfiCYEXAMPLEKEY',
};
const host = 'examplebucket.s3.amazonaws.com';
const SIGNATURE = 'f0e8bdb87c964420e857bd35b5d6ed310bd44f0170aba48dd91039c6036bdb41';
const signed = {
  url: '/test.txt',
  headers: {
    host,
    range: 'bytes=0-9',
    'x-amz-content-sha256': EMPTY_SHA256,
    'x-amz-date': '20130524T000000Z',
    authorization: `AWS4-HMAC-SHA256 Credential=AKIAIOSFODNN7EXAMPLE/20130524/us-east-1/s3/aws4_request,SignedHeaders=host;range;x-amz-content-sha256;x-amz-date,Signature=${SIGNATURE}`,
  },
};
const presigned = {
  url: '/test.txt?X-Amz-Algorithm=AWS4-HMAC-SHA256&X-Amz-Credential=AKIAIOSFODNN7EXAMPLE%2F20130524%2Fus-east-1%2Fs3%2Faws4_request&X-Amz-Date=20130524T000000Z&X-Amz-Expires=86400&X-Amz-SignedHeaders=host&X-Amz-Signature=aeeed9bbccd4d02ee5c0109b86d86835f995330da4c265957d157751f604d404',
  headers: { host },
};

function gate() {
  const state = { nowMs: SIGNED_MS, keys: [{ name: 'app', credentials: [credential] }] };
  const authenticator = new Authenticator(() => state.keys, { wallMs: () => state.nowMs });
  const admit = ({ url, headers, method = 'GET' }) =>
    authenticator.authenticate({ method, target: parseTarget(url, host, []), headers }).caller.name;
  const outcome = (request) => {
    try {
      return admit(request);
    } catch (error) {
      expect(JSON.stringify([error.message, error.details])).not.toContain(credential.secretAccessKey);
      return error.code;
    }
  };
  return { state, admit, outcome };
}

const withHeaders = (request, headers) => ({ ...request, headers: { ...request.headers, ...headers } });
const withUrl = (from, to) => ({ ...presigned, url: presigned.url.replace(from, to) });
const withAuthorization = (from, to) =>
  withHeaders(signed, { authorization: signed.headers.authorization.replace(from, to) });

test.each([
  ['a signed request', signed, 'app'],
  ['a presigned URL', presigned, 'app'],
  ['no signature', { url: '/test.txt', headers: { host } }, 'AccessDenied'],
  ['another method', { ...signed, method: 'DELETE' }, 'SignatureDoesNotMatch'],
  ['another key', { ...signed, url: '/other.txt' }, 'SignatureDoesNotMatch'],
  ['an added parameter', { ...signed, url: '/test.txt?tagging' }, 'SignatureDoesNotMatch'],
  ['an altered header', withHeaders(signed, { range: 'bytes=0-99' }), 'SignatureDoesNotMatch'],
  ['an unsigned x-amz header', withHeaders(signed, { 'x-amz-copy-source': 'a/b' }), 'AccessDenied'],
  [
    'a URL with an unsigned x-amz header',
    withHeaders(presigned, { 'x-amz-copy-source': 'a/b' }),
    'AccessDenied',
  ],
  ['an unsigned host', withAuthorization('host;', ''), 'AccessDenied'],
  [
    'a header named after a prototype member',
    withAuthorization('host;', 'constructor;host;'),
    'SignatureDoesNotMatch',
  ],
  ['a short signature', withAuthorization(SIGNATURE, 'f0'), 'SignatureDoesNotMatch'],
  ['an unknown access key', withAuthorization('AKIA', 'XXXX'), 'InvalidAccessKeyId'],
  ['another service', withAuthorization('/s3/', '/iam/'), 'AuthorizationHeaderMalformed'],
  ["another day's scope", withAuthorization('20130524', '20130523'), 'AuthorizationHeaderMalformed'],
  ['signature version 2', withHeaders(signed, { authorization: 'AWS key:c2ln' }), 'InvalidRequest'],
  ['a longer life', withUrl('86400', '86401'), 'SignatureDoesNotMatch'],
  ['a life of over a week', withUrl('86400', '604801'), 'AuthorizationQueryParametersError'],
  ['both kinds of signature', { ...signed, url: presigned.url }, 'InvalidArgument'],
])('%s', (_, request, expected) => {
  expect(gate().outcome(request)).toBe(expected);
});

test.each([
  [signed, 15, 'app'],
  [signed, 16, 'RequestTimeTooSkewed'],
  [signed, -16, 'RequestTimeTooSkewed'],
  [presigned, 24 * 60, 'app'],
  [presigned, 24 * 60 + 1, 'AccessDenied'],
  [presigned, -16, 'AccessDenied'],
])('time bounds a signature: case %#', (request, minutes, expected) => {
  const { state, outcome } = gate();
  state.nowMs += minutes * MINUTE_MS;
  expect(outcome(request)).toBe(expected);
});

test('a rotated credential works until its overlap ends', () => {
  const { state, outcome } = gate();
  const successor = { accessKeyId: 'NEW', secretAccessKey: 'new' };
  state.keys = [
    { name: 'app', credentials: [successor, { ...credential, expiresAtMs: SIGNED_MS + MINUTE_MS }] },
  ];
  expect(outcome(presigned)).toBe('app');
  state.nowMs += MINUTE_MS;
  expect(outcome(presigned)).toBe('InvalidAccessKeyId');
});

test('a cached signing key does not outlive its secret', () => {
  const { state, outcome } = gate();
  expect(outcome(signed)).toBe('app');
  state.keys = [{ name: 'app', credentials: [{ ...credential, secretAccessKey: 'changed' }] }];
  expect(outcome(signed)).toBe('SignatureDoesNotMatch');
  state.keys = [];
  expect(outcome(signed)).toBe('InvalidAccessKeyId');
});

test('fuzz: a damaged header, date or URL is refused unless it means the same', () => {
  const { admit } = gate();
  const text = (original) => mutated(original).map((bytes) => bytes.toString('latin1'));
  const meaning = ({ url, headers }) => {
    const { path, query } = parseTarget(url, host, []);
    return [path, query, headers.authorization?.replace(/\s/g, ''), headers['x-amz-date']];
  };
  const damaged = fc.oneof(
    text(signed.headers.authorization).map((authorization) => [
      signed,
      withHeaders(signed, { authorization }),
    ]),
    text('20130524T000000Z').map((date) => [signed, withHeaders(signed, { 'x-amz-date': date })]),
    text(presigned.url).map((url) => [presigned, { ...presigned, url }]),
  );
  fc.assert(
    fc.property(damaged, ([original, request]) => {
      if (unlessRefused(S3Error, () => admit(request))) expect(meaning(request)).toEqual(meaning(original));
    }),
    { numRuns: 5000 },
  );
});
