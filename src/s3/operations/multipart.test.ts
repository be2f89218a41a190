import { hash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { expect, test } from 'vitest';
import { BUCKET, errorOf, MIB, plannedBucket, startS3Site } from '../../../test/support/s3-site.ts';
import { DAY_MS } from '../../objects/expiry-rules.ts';
import { MAX_OPEN_UPLOADS } from '../../objects/uploads-table.ts';

const name = { Bucket: BUCKET, Key: 'film' };
const BODIES = [Buffer.alloc(5 * MIB + 7, 'one'), Buffer.alloc(5 * MIB, 'two'), Buffer.from('end')];
const SMALL = Buffer.alloc(100_000, 'small');

async function begin(sdk, settings = {}) {
  const { UploadId, Bucket, Key } = await sdk.createMultipartUpload({ ...name, ...settings });
  const upload = { Bucket, Key, UploadId };
  const send = async (PartNumber, Body) => {
    const { ETag, ChecksumCRC32 } = await sdk.uploadPart({ ...upload, PartNumber, Body });
    return { PartNumber, ETag, ChecksumCRC32 };
  };
  const complete = (Parts, more) =>
    sdk.completeMultipartUpload({ ...upload, MultipartUpload: { Parts }, ...more });
  return { upload, send, complete };
}

const openKeys = async (sdk) => ((await sdk.listMultipartUploads(name)).Uploads ?? []).map(({ Key }) => Key);

test('unequal parts with checksums, gaps and unquoted ETags make one object, and no byte is copied', async () => {
  const { sdk, client, disk } = await startS3Site();
  const { send, complete } = await begin(sdk, { ChecksumAlgorithm: 'CRC32', ChecksumType: 'FULL_OBJECT' });
  const parts = await Promise.all(BODIES.map((body, index) => send(3 * index + 1, body)));
  const files = [...disk.files.keys()];
  const done = await complete(parts.map((part) => ({ ...part, ETag: part.ETag.replaceAll('"', '') })));

  const whole = Buffer.concat(BODIES);
  expect(done.ETag).toBe(
    `"${hash('md5', Buffer.concat(BODIES.map((body) => hash('md5', body, 'buffer'))))}-3"`,
  );
  expect(Buffer.from(done.ChecksumCRC32, 'base64').readUInt32BE()).toBe(crc32(whole));
  expect((await client.get(BUCKET, 'film')).body.equals(whole)).toBe(true);
  const second = await sdk.getObject({ ...name, PartNumber: 2 });
  expect([second.PartsCount, BODIES[1].equals(await second.Body.transformToByteArray())]).toEqual([3, true]);
  expect([...disk.files.keys()]).toEqual(files);
  expect(await openKeys(sdk)).toEqual([]);

  await client.delete(BUCKET, 'film');
  await expect.poll(() => disk.files.size).toBe(0);
});

test('a refused completion leaves the upload open, and a repeated one gets the same answer', async () => {
  const { sdk, client } = await startS3Site();
  const { send, complete } = await begin(sdk);
  const [first, second] = [await send(1, SMALL), await send(2, SMALL)];
  await client.put(BUCKET, 'film', 'earlier');
  expect(await errorOf(complete([first, second]))).toBe('EntityTooSmall');
  expect(await errorOf(complete([second, first]))).toBe('InvalidPartOrder');
  expect(await errorOf(complete([{ ...first, ChecksumCRC32: 'AAAAAA==' }]))).toBe('InvalidPart');
  expect(await errorOf(complete([first], { IfNoneMatch: '*' }))).toBe('PreconditionFailed');

  const answers = await Promise.all([complete([first]), complete([first])]);
  expect(answers[1].ETag).toBe(answers[0].ETag);
  await client.put(BUCKET, 'film', 'later');
  expect((await complete([first])).ETag).toBe(answers[0].ETag);
  expect((await client.get(BUCKET, 'film')).body.toString()).toBe('later');
  expect(await errorOf(complete([second]))).toBe('NoSuchUpload');
});

test('parts that are replaced, left out or aborted leave no file', async () => {
  const { sdk, disk } = await startS3Site();
  const [kept, aborted] = [await begin(sdk), await begin(sdk)];
  await Promise.all([kept.send(1, SMALL), kept.send(2, SMALL), aborted.send(1, SMALL)]);
  await kept.complete([await kept.send(1, Buffer.alloc(200_000))]);
  await sdk.abortMultipartUpload(aborted.upload);
  expect(await errorOf(aborted.send(2, SMALL))).toBe('NoSuchUpload');
  await expect.poll(() => disk.files.size).toBe(1);
  expect((await sdk.headObject(name)).ContentLength).toBe(200_000);
});

test('an upload id works only with its own bucket and key', async () => {
  const { sdk } = await startS3Site();
  await sdk.createBucket({ Bucket: 'other' });
  const { upload } = await begin(sdk);
  for (const stray of [{ Bucket: 'other' }, { Key: 'other' }]) {
    expect(await errorOf(sdk.listParts({ ...upload, ...stray }))).toBe('NoSuchUpload');
    expect(await errorOf(sdk.abortMultipartUpload({ ...upload, ...stray }))).toBe('NoSuchUpload');
  }
  expect(await openKeys(sdk)).toEqual(['film']);
});

test("parts and one key's uploads are listed a page at a time", async () => {
  const { sdk } = await startS3Site();
  const uploads = [await begin(sdk), await begin(sdk), await begin(sdk)];
  for (const number of [10_000, 2, 10]) await uploads[0].send(number, 'x');
  const page = await sdk.listParts({ ...uploads[0].upload, PartNumberMarker: '2', MaxParts: 1 });
  expect([page.Parts.map(({ PartNumber }) => PartNumber), page.IsTruncated]).toEqual([[10], true]);

  const first = await sdk.listMultipartUploads({ ...name, MaxUploads: 2 });
  const rest = await sdk.listMultipartUploads({
    ...name,
    KeyMarker: 'film',
    UploadIdMarker: first.NextUploadIdMarker,
  });
  const ids = [...first.Uploads, ...rest.Uploads].map(({ UploadId }) => UploadId);
  expect(ids).toEqual(uploads.map(({ upload }) => upload.UploadId).sort());
});

test('an upload goes after a week without a part, or sooner under a lifecycle rule', async () => {
  const { sdk, clock, disk } = await startS3Site();
  const rule = {
    Status: 'Enabled',
    Filter: { Prefix: 'tmp/' },
    AbortIncompleteMultipartUpload: { DaysAfterInitiation: 1 },
  };
  await sdk.putBucketLifecycleConfiguration({ Bucket: BUCKET, LifecycleConfiguration: { Rules: [rule] } });
  const uploads = await Promise.all(['busy', 'idle', 'tmp/x'].map((Key) => begin(sdk, { Key })));
  for (const { send } of uploads) await send(1, SMALL);

  clock.advance(6 * DAY_MS);
  await expect.poll(() => openKeys(sdk)).toEqual(['busy', 'idle']);
  await uploads[0].send(1, SMALL);
  clock.advance(2 * DAY_MS);
  await expect.poll(() => openKeys(sdk)).toEqual(['busy']);
  await expect.poll(() => disk.files.size).toBe(1);
});

test("a deleted bucket's uploads go with it", async () => {
  const { sdk, disk } = await startS3Site();
  await (await begin(sdk)).send(1, SMALL);
  await sdk.deleteBucket(name);
  await sdk.createBucket(name);
  expect(await openKeys(sdk)).toEqual([]);
  await expect.poll(() => disk.files.size).toBe(0);
});

test('parts count against the quota, once', async () => {
  const { sdk } = await startS3Site({ buckets: [plannedBucket('small', { quotaBytes: 150_000 })] });
  await expect.poll(() => errorOf(sdk.headBucket({ Bucket: 'small' }))).toBe('ok');
  const [first, second] = [
    await begin(sdk, { Bucket: 'small' }),
    await begin(sdk, { Bucket: 'small', Key: 'b' }),
  ];
  await first.send(1, SMALL);
  const resent = await first.send(1, SMALL);
  expect(await errorOf(second.send(1, SMALL))).toBe('QuotaExceeded');
  expect(await errorOf(sdk.putObject({ Bucket: 'small', Key: 'c', Body: SMALL }))).toBe('QuotaExceeded');
  await first.complete([resent]);
  expect(await errorOf(second.send(1, SMALL))).toBe('QuotaExceeded');
  expect(await errorOf(second.send(1, Buffer.alloc(50_000)))).toBe('ok');
});

test('open uploads are limited for a key and for a bucket', async () => {
  const { sdk, core } = await startS3Site();
  const bucket = await core.buckets.get(BUCKET);
  const open = (key) => core.uploads.begin(bucket, key, { initiator: 'owner', headers: [], tags: [] });
  const { perKey, perBucket } = MAX_OPEN_UPLOADS;
  for (let count = 0; count < perKey; count++) await open('film');
  await expect(sdk.createMultipartUpload(name)).rejects.toThrow('the key has 1000 open uploads');
  for (let count = perKey + 1; count < perBucket; count++) await open(`key-${count}`);
  const { upload } = await begin(sdk, { Key: 'last' });
  expect(await errorOf(begin(sdk, { Key: 'more' }))).toBe('TooManyUploads');
  await sdk.abortMultipartUpload(upload);
  expect(await errorOf(begin(sdk, { Key: 'more' }))).toBe('ok');
});
