import { expect, test } from 'vitest';
import { BUCKET, errorOf, plannedBucket, startS3Site } from '../../test/support/s3-site.ts';
import { DAY_MS } from './expiry-rules.ts';

const HOUR_MS = 3_600_000;
const rule = (ID, Filter, Expiration, Status = 'Enabled') => ({ ID, Filter, Expiration, Status });
const setRules = (sdk, Rules) =>
  sdk.putBucketLifecycleConfiguration({ Bucket: BUCKET, LifecycleConfiguration: { Rules } });

test('a FogBucket expires by prefix and age, and an overwrite starts the age again', async () => {
  const expiry = [{ prefix: 'tmp/', afterSeconds: 3600 }];
  const { client, sdk, clock, disk } = await startS3Site({ buckets: [plannedBucket('logs', { expiry })] });
  await expect.poll(() => errorOf(sdk.headBucket({ Bucket: 'logs' }))).toBe('ok');
  for (const key of ['kept', 'tmp/fresh']) await client.put('logs', key, '');
  await client.put('logs', 'tmp/old', Buffer.alloc(100_000));
  clock.advance(0.6 * HOUR_MS);
  await client.put('logs', 'tmp/fresh', 'again');
  clock.advance(0.6 * HOUR_MS);
  await expect.poll(() => client.list('logs')).toEqual(['kept', 'tmp/fresh']);
  await expect.poll(() => disk.files.size).toBe(0);
  clock.advance(0.6 * HOUR_MS);
  await expect.poll(() => client.list('logs')).toEqual(['kept']);
});

test('lifecycle rules select by prefix, tag and size, and read back as they were put', async () => {
  const { client, sdk, clock } = await startS3Site();
  const rules = [
    rule('by prefix', { Prefix: 'day/' }, { Days: 1 }),
    rule('by tag', { And: { Tags: [{ Key: 'keep', Value: 'no' }], ObjectSizeGreaterThan: 2 } }, { Days: 1 }),
    rule('later', { Prefix: 'month/' }, { Days: 30 }),
    {
      ...rule('versions', {}, { ExpiredObjectDeleteMarker: true }),
      NoncurrentVersionExpiration: { NoncurrentDays: 1 },
    },
    rule('off', { Prefix: '' }, { Days: 1 }, 'Disabled'),
  ];
  await setRules(sdk, rules);
  expect((await sdk.getBucketLifecycleConfiguration({ Bucket: BUCKET })).Rules).toEqual(rules);
  for (const key of ['day/a', 'month/a', 'plain']) await client.put(BUCKET, key, 'body');
  await client.put(BUCKET, 'tagged', 'body', { 'x-amz-tagging': 'keep=no' });
  await client.put(BUCKET, 'tagged-small', 'b', { 'x-amz-tagging': 'keep=no' });

  const { Expiration, LastModified } = await sdk.headObject({ Bucket: BUCKET, Key: 'day/a' });
  const [, date] = /^expiry-date="(.* 00:00:00 GMT)", rule-id="by%20prefix"$/.exec(Expiration);
  expect(Math.floor((Date.parse(date) - LastModified) / DAY_MS)).toBe(1);

  clock.advance(2 * DAY_MS);
  await expect.poll(() => client.list(BUCKET)).toEqual(['month/a', 'plain', 'tagged-small']);
});

test('a new rule applies at once, and a deleted one no longer', async () => {
  const { client, sdk, clock } = await startS3Site();
  for (const key of ['a', 'b', 'c']) await client.put(BUCKET, key, '');
  const gone = (Prefix) => rule(Prefix, { Prefix }, { Date: new Date('2020-01-01') });
  await setRules(sdk, [gone('a'), rule('b', { Prefix: 'b' }, { Days: 1 })]);
  await expect.poll(() => client.list(BUCKET)).toEqual(['b', 'c']);
  await sdk.deleteBucketLifecycle({ Bucket: BUCKET });
  clock.advance(3 * DAY_MS);
  await setRules(sdk, [gone('c')]);
  await expect.poll(() => client.list(BUCKET)).toEqual(['b']);
});

test('a rule that we could not carry out is refused', async () => {
  const { sdk } = await startS3Site();
  const moving = { ...rule('a', {}, { Days: 9 }), Transitions: [{ Days: 1, StorageClass: 'GLACIER' }] };
  expect(await errorOf(setRules(sdk, [moving]))).toBe('NotImplemented');
  expect(await errorOf(setRules(sdk, [rule('a', {}, { Days: 0 })]))).toBe('InvalidArgument');
  expect(await errorOf(sdk.getBucketLifecycleConfiguration({ Bucket: BUCKET }))).toBe(
    'NoSuchLifecycleConfiguration',
  );
});
