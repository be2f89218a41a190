import { expect, test } from 'vitest';
import { BUCKET, startS3Site } from '../../test/support/s3-site.ts';

const rule = {
  AllowedOrigins: ['https://*.example.com'],
  AllowedMethods: ['GET', 'PUT'],
  AllowedHeaders: ['x-amz-*'],
  ExposeHeaders: ['ETag'],
  MaxAgeSeconds: 60,
};

test('a preflight passes only if a rule has its origin, method and headers', async () => {
  const { sdk, endpoint } = await startS3Site();
  const ask = (origin, method, headers = '') =>
    fetch(`${endpoint}/${BUCKET}/key`, {
      method: 'OPTIONS',
      headers: { origin, 'access-control-request-method': method, 'access-control-request-headers': headers },
    });
  const origin = 'https://app.example.com';
  expect((await ask(origin, 'PUT')).status).toBe(403);
  await sdk.putBucketCors({ Bucket: BUCKET, CORSConfiguration: { CORSRules: [rule] } });
  expect((await sdk.getBucketCors({ Bucket: BUCKET })).CORSRules).toEqual([rule]);

  expect(Object.fromEntries((await ask(origin, 'PUT', 'X-Amz-Date')).headers)).toMatchObject({
    'access-control-allow-origin': origin,
    'access-control-allow-headers': 'x-amz-date',
    'access-control-max-age': '60',
  });
  expect((await ask(`${origin}.evil.test`, 'PUT')).status).toBe(403);
  expect((await ask(origin, 'DELETE')).status).toBe(403);
  expect((await ask(origin, 'PUT', 'x-other')).status).toBe(403);

  // A rule lets a page read an answer. It grants no access.
  const unsigned = await fetch(`${endpoint}/${BUCKET}/key`, { headers: { origin } });
  expect([unsigned.status, unsigned.headers.get('access-control-expose-headers')]).toEqual([403, 'ETag']);
});
