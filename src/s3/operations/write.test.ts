import { PutObjectCommand } from '@aws-sdk/client-s3';
import { getSignedUrl } from '@aws-sdk/s3-request-presigner';
import { expect, test } from 'vitest';
import { BUCKET, errorOf, startS3Site } from '../../../test/support/s3-site.ts';

const name = { Bucket: BUCKET, Key: 'key' };

test('DeleteObjects takes a checksum in place of Content-MD5, and reports on each key', async () => {
  const { sdk, client } = await startS3Site();
  for (const key of ['a', 'b & <c>', 'kept']) await client.put(BUCKET, key, key);
  let sent;
  const record = (next) => (args) => {
    sent = args.request.headers;
    return next(args);
  };
  sdk.middlewareStack.add(record, { step: 'deserialize' });
  const Objects = [{ Key: 'a' }, { Key: 'b & <c>' }, { Key: 'absent' }, { Key: 'kept', ETag: '"other"' }];
  const { Deleted, Errors } = await sdk.deleteObjects({ Bucket: BUCKET, Delete: { Objects } });
  expect(Object.keys(sent).filter((header) => /md5|crc/i.test(header))).toEqual(['x-amz-checksum-crc32']);
  expect(Deleted).toEqual(Objects.slice(0, 3));
  expect(Errors).toMatchObject([{ Key: 'kept', Code: 'PreconditionFailed' }]);
  expect(await client.list(BUCKET)).toEqual(['kept']);
});

test('conditional writes and deletes', async () => {
  const { sdk } = await startS3Site();
  const put = (Body, condition) => errorOf(sdk.putObject({ ...name, Body, ...condition }));
  expect(await put('0', { IfMatch: '"other"' })).toBe('NoSuchKey');
  expect(await put('1', { IfNoneMatch: '*' })).toBe('ok');
  expect(await put('2', { IfNoneMatch: '*' })).toBe('PreconditionFailed');
  const { ETag: IfMatch } = await sdk.headObject(name);
  expect(await put('3', { IfMatch })).toBe('ok');
  expect(await put('4', { IfMatch })).toBe('PreconditionFailed');
  expect(await errorOf(sdk.deleteObject({ ...name, IfMatch }))).toBe('PreconditionFailed');
  expect(await (await sdk.getObject(name)).Body.transformToString()).toBe('3');
});

test('a copy keeps or replaces metadata and tags, each as it is told', async () => {
  const { sdk } = await startS3Site();
  await sdk.putObject({ ...name, Body: 'x', Metadata: { old: '1' }, ContentType: 'a/b', Tagging: 'old=1' });
  const copied = async (directives) => {
    const copy = { Bucket: BUCKET, Key: 'copy' };
    await sdk.copyObject({
      ...copy,
      CopySource: `${BUCKET}/key`,
      Metadata: { new: '2' },
      Tagging: 'new=2',
      ...directives,
    });
    const [{ Metadata, ContentType }, { TagSet }] = [
      await sdk.headObject(copy),
      await sdk.getObjectTagging(copy),
    ];
    return [Metadata, ContentType, TagSet.map(({ Key }) => Key)];
  };
  expect(await copied({})).toEqual([{ old: '1' }, 'a/b', ['old']]);
  expect(await copied({ TaggingDirective: 'REPLACE' })).toEqual([{ old: '1' }, 'a/b', ['new']]);
  expect(await copied({ MetadataDirective: 'REPLACE' })).toEqual([
    { new: '2' },
    'binary/octet-stream',
    ['old'],
  ]);
});

test('a URL that the SDK presigns takes an upload, with its metadata', async () => {
  const { sdk } = await startS3Site();
  const url = await getSignedUrl(sdk, new PutObjectCommand({ ...name, Metadata: { from: 'page' } }));
  expect((await fetch(url, { method: 'PUT', body: 'sent later' })).status).toBe(200);
  const { Body, Metadata } = await sdk.getObject(name);
  expect([await Body.transformToString(), Metadata]).toEqual(['sent later', { from: 'page' }]);
});
