import { readFileSync } from 'node:fs';
import * as sdkModule from '@aws-sdk/client-s3';
import { expect, test } from 'vitest';
import { BUCKET, errorOf, startS3Site } from '../../test/support/s3-site.ts';
import { OPERATIONS } from './routes.ts';

const OFFERED = [...OPERATIONS.values()].map(({ name }) => name);
/** These go to other hosts than a bucket's endpoint. */
const ELSEWHERE = ['ListDirectoryBuckets', 'WriteGetObjectResponse'];

test('every other operation that the SDK knows is NotImplemented, and changes nothing', async () => {
  const { sdk, client, events } = await startS3Site();
  await client.put(BUCKET, 'key', 'intact');
  const lacking = Object.entries(sdkModule).filter(([command]) => {
    const [, name] = /^([A-Z]\w+)Command$/.exec(command) ?? [];
    return name && !OFFERED.includes(name) && !ELSEWHERE.includes(name);
  });
  expect(lacking.length).toBeGreaterThan(60);
  const input = {
    Bucket: BUCKET,
    Key: 'key',
    Id: 'id',
    RenameSource: `${BUCKET}/key`,
    AnnotationName: 'name',
  };
  for (const [name, Command] of lacking) {
    expect.soft(await errorOf(sdk.send(new Command(input))), name).toBe('NotImplemented');
  }
  expect(events.filter(({ operation }) => operation !== 'Unknown')).toHaveLength(1);
  expect((await client.get(BUCKET, 'key')).body.toString()).toBe('intact');
});

test.each([
  { 'x-amz-server-side-encryption': 'AES256' },
  { 'x-amz-server-side-encryption-customer-algorithm': 'AES256' },
  { 'x-amz-object-lock-mode': 'COMPLIANCE' },
  { 'x-amz-acl': 'public-read' },
  { 'x-amz-write-offset-bytes': '3' },
])('a write that asks for %j does not pretend', async (headers) => {
  const { outcome } = await startS3Site();
  expect(await outcome('PUT', { key: 'key', body: 'x', headers })).toBe('501 NotImplemented');
  expect(await outcome('HEAD', { key: 'key' })).toBe('404');
});

test('an upload from a form is NotImplemented', async () => {
  const { endpoint } = await startS3Site();
  expect((await fetch(`${endpoint}/${BUCKET}`, { method: 'POST', body: new FormData() })).status).toBe(501);
});

test("the manual's table has exactly the operations that there are", () => {
  const [table] = /(?<=## Operations\n\n)(\|.*\n)+/.exec(readFileSync('docs/s3.md', 'utf8'));
  const named = table.split('\n').flatMap((row) => row.split('|')[1]?.match(/(?<=`)\w+(?=`)/g) ?? []);
  expect(named.sort()).toEqual(OFFERED.toSorted());
});
