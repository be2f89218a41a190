import { paginateListObjectsV2 } from '@aws-sdk/client-s3';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BUCKET, startS3Site } from '../../../test/support/s3-site.ts';
import { textsOf } from '../client.ts';

/** U+FFFD and the emoji sort one way in UTF-8, and the other in JavaScript. */
const text = (minLength, maxLength) =>
  fc.string({ unit: fc.constantFrom(...'ab/ +%\0é\ufffd😀'), minLength, maxLength });
const byUtf8 = (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b));

function expected(keys, prefix, delimiter) {
  const folded = keys
    .filter((key) => key.startsWith(prefix))
    .map((key) => {
      const at = delimiter ? key.indexOf(delimiter, prefix.length) : -1;
      return at < 0 ? key : key.slice(0, at + delimiter.length);
    });
  return [...new Set(folded)].sort(byUtf8);
}

/** Each dialect's parameters, and how to get those of the next page from an answer. */
const DIALECTS = {
  ListObjects: [{}, (texts, names) => ({ marker: texts('NextMarker')[0] ?? names.at(-1) })],
  ListObjectsV2: [
    { 'list-type': '2' },
    (texts) => ({ 'continuation-token': texts('NextContinuationToken')[0] }),
  ],
  ListObjectVersions: [{ versions: '' }, (texts) => ({ 'key-marker': texts('NextKeyMarker')[0] })],
  ListMultipartUploads: [
    { uploads: '' },
    (texts) => ({
      'key-marker': texts('NextKeyMarker')[0],
      'upload-id-marker': texts('NextUploadIdMarker')[0],
    }),
  ],
};

test.each(Object.keys(DIALECTS))(
  'the pages of %s add up to the whole, in the order of UTF-8',
  async (dialect) => {
    const { client } = await startS3Site();
    const keys = [...new Set(fc.sample(text(1, 4), 80))];
    await Promise.all(keys.map((key) => client.put(BUCKET, key, '')));
    await Promise.all(
      keys.map((key) => client.call({ method: 'POST', bucket: BUCKET, key, query: { uploads: '' } })),
    );
    const [selector, nextOf] = DIALECTS[dialect];

    const addsUp = async (prefix, delimiter, size) => {
      const query = {
        ...selector,
        prefix,
        delimiter,
        'encoding-type': 'url',
        'max-keys': size,
        'max-uploads': size,
      };
      const listed = [];
      for (let truncated = true; truncated; ) {
        const xml = (await client.call({ method: 'GET', bucket: BUCKET, query })).body.toString();
        const texts = (element) => textsOf(xml, element).map(decodeURIComponent);
        const [pageKeys, prefixes] = [texts('Key'), texts('Prefix').slice(1)];
        const names = [...pageKeys, ...prefixes].sort(byUtf8);
        expect([pageKeys, prefixes]).toEqual([pageKeys.toSorted(byUtf8), prefixes.toSorted(byUtf8)]);
        listed.push(...names);
        truncated = texts('IsTruncated')[0] === 'true';
        if (truncated) expect(names).toHaveLength(size);
        Object.assign(query, nextOf(texts, names));
      }
      expect(listed).toEqual(expected(keys, prefix, delimiter));
    };
    await fc.assert(fc.asyncProperty(text(0, 1), text(0, 2), fc.integer({ min: 1, max: 30 }), addsUp), {
      numRuns: 40,
    });
  },
);

test('keys that would collide as file paths are all different, and all listed', async () => {
  const { client } = await startS3Site();
  const keys = ['..', '../a', './a', '/a', 'a', 'a/', 'a/../b', 'a//b', 'a/b', 'b'];
  for (const key of keys) await client.put(BUCKET, key, key);
  expect(await client.list(BUCKET)).toEqual(keys);
  for (const key of keys) expect((await client.get(BUCKET, key)).body.toString()).toBe(key);
});

test("a key is decoded exactly once, in a path and in a copy's source, and stays text in XML", async () => {
  const { sdk } = await startS3Site();
  const keys = [
    '%',
    '%2520',
    '%20',
    '<a href="&amp;">',
    'a b',
    'a+b',
    'q?x=1#y',
    'tab\tline\r\n',
    'é',
    '日本語',
  ];
  for (const Key of keys) {
    await sdk.putObject({ Bucket: BUCKET, Key, Body: Key });
    const copy = { Bucket: BUCKET, Key: `copy/${Key}` };
    await sdk.copyObject({ ...copy, CopySource: `${BUCKET}/${encodeURIComponent(Key)}` });
    expect(await (await sdk.getObject(copy)).Body.transformToString()).toBe(Key);
  }
  const listed = [];
  for await (const page of paginateListObjectsV2(
    { client: sdk, pageSize: 3 },
    { Bucket: BUCKET, Delimiter: '/' },
  )) {
    listed.push(...(page.Contents ?? []).map(({ Key }) => Key));
  }
  expect(listed).toEqual(keys.toSorted(byUtf8));
  const encoded = await sdk.listObjectsV2({ Bucket: BUCKET, Prefix: 'a', EncodingType: 'url' });
  expect(encoded.Contents.map(({ Key }) => Key)).toEqual(['a%20b', 'a%2Bb']);
});
