import fc from 'fast-check';
import { expect, test } from 'vitest';
import { encodePath } from './sigv4.ts';
import { isBucketName, parseCopySource, parseTarget } from './target.ts';

const DOMAINS = ['example.org', 's3.example.org'];

test('any key is decoded exactly once, in a path and in the source of a copy', () => {
  const unit = fc.constantFrom(...'%25+ /.?#&=é😀\n');
  fc.assert(
    fc.property(fc.string({ unit, minLength: 1 }), (key) => {
      expect(parseTarget(`/box/${encodePath(key)}`, 'host', [])).toMatchObject({ bucket: 'box', key });
      expect(parseCopySource(`box/${encodePath(key)}`)).toEqual({ bucket: 'box', key });
    }),
  );
});

test.each([
  ['/box/a+b', 'localhost', 'box', 'a+b'],
  ['/box/', 'localhost', 'box', ''],
  ['/box//', 'localhost', 'box', '/'],
  ['/box/../a', 'localhost', 'box', '../a'],
  ['/box/\xc3\xa9', 'localhost', 'box', 'é'],
  ['http://localhost:1/box/a', 'localhost:1', 'box', 'a'],
  ['/a/b', 'My.Box.S3.example.org:9000', 'my.box', 'a/b'],
  ['/box/a', 's3.example.org', 'box', 'a'],
  ['/box/a', 'notexample.org', 'box', 'a'],
])('%s at %s', (url, host, bucket, key) => {
  expect(parseTarget(url, host, DOMAINS)).toMatchObject({ bucket, key });
});

test.each(['/box/%', '/box/%ae%8a-', '/box/\xae\x8a-', '/box/%ed%a0%80', '*', '//key'])(
  'refuses the URL %j',
  (url) => {
    expect(() => parseTarget(url, 'localhost', [])).toThrow("Couldn't parse the specified URI.");
  },
);

test('bucket names follow the rules of S3', () => {
  expect(['abc', 'a.b-c', '3rd', 'a'.repeat(63)].filter((name) => !isBucketName(name))).toEqual([]);
  expect(
    ['ab', 'a'.repeat(64), 'Abc', 'a_b', 'a..b', 'a.-b', '-ab', 'ab.', '10.0.0.1'].filter(isBucketName),
  ).toEqual([]);
});
