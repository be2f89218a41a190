import fc from 'fast-check';
import { expect, test } from 'vitest';
import { mutated, unlessRefused } from '../../test/support/mutations.ts';
import { parsePartList } from './assembly.ts';
import { corsXml, parseCors } from './cors.ts';
import { S3Error } from './errors.ts';
import { lifecycleXml, parseLifecycle } from './lifecycle.ts';
import { parseTagging, taggingXml } from './tags.ts';
import { errorXml, parseXml, textOf, toXml } from './xml.ts';

const parse = (text) => parseXml(Buffer.from(text), 'a');

test('text stays text, white space and all', () => {
  const unit = fc.constantFrom(...'<>&"\' \t\r\n]a\u0085\u2028é😀');
  fc.assert(fc.property(fc.string({ unit }), (text) => textOf(parse(toXml('a', { b: text })), 'b') === text));
});

test('an error parses whatever it quotes', () => {
  const error = new S3Error('NoSuchKey', 'no', { Key: '</Key>\u0001' });
  expect(textOf(parseXml(Buffer.from(errorXml(error, 'id')), 'Error'), 'Key')).toBe('</Key>\ufffd');
});

test('reads a byte order mark, a prolog, comments, prefixes and CDATA', () => {
  const text =
    '\ufeff<?xml version="1.0"?>\r\n<s:a xmlns:s="x"><!-- c --><s:b>1<![CDATA[<]]>&#50;</s:b></s:a>';
  expect(textOf(parse(text), 'b')).toBe('1<2');
});

test.each([
  ['an entity declaration', '<!DOCTYPE a [<!ENTITY x "xx">]><a>&x;</a>', 'DOCTYPE'],
  ['an unknown entity', '<a>&x;</a>', 'well-formed'],
  ['deep nesting', '<a>'.repeat(100_000), 'nested'],
  ['too many elements', `<a>${'<b/>'.repeat(60_000)}</a>`, 'elements'],
  ['two roots', '<a/><a/>', 'well-formed'],
  ['another root', '<b/>', 'root must be a'],
  ['nothing', '', 'well-formed'],
  ['bytes that are not UTF-8', Buffer.from('<a>\xff</a>', 'latin1'), 'UTF-8'],
])('refuses %s', (_, text, reason) => {
  expect(() => parse(text)).toThrow(reason);
});

const TAG = '<Tag><Key>k</Key><Value>v</Value></Tag>';
test.each([
  ['tags', (bytes) => parseTagging(bytes, 10), taggingXml, `<Tagging><TagSet>${TAG}</TagSet></Tagging>`],
  [
    'CORS rules',
    parseCors,
    corsXml,
    `<CORSConfiguration><CORSRule><AllowedOrigin>https://*.example.org</AllowedOrigin><AllowedMethod>GET</AllowedMethod>
     <ExposeHeader>ETag</ExposeHeader><MaxAgeSeconds>3000</MaxAgeSeconds></CORSRule></CORSConfiguration>`,
  ],
  [
    'lifecycle rules',
    parseLifecycle,
    lifecycleXml,
    `<LifecycleConfiguration><Rule><ID>old logs</ID><Filter><And><Prefix>logs/</Prefix>${TAG}</And></Filter>
     <Status>Enabled</Status><Expiration><Date>2030-01-01T00:00:00Z</Date></Expiration></Rule></LifecycleConfiguration>`,
  ],
  [
    'a part list',
    parsePartList,
    (parts) =>
      toXml('CompleteMultipartUpload', {
        Part: parts.map((part) => ({ PartNumber: part.number, ETag: `"${part.etag}"` })),
      }),
    '<CompleteMultipartUpload><Part><PartNumber>1</PartNumber><ETag>"0123456789abcdef"</ETag></Part></CompleteMultipartUpload>',
  ],
])('fuzz: damaged XML for %s is refused, or reads back the same once written', (_, read, write, document) => {
  let accepted = 0;
  fc.assert(
    fc.property(mutated(document), (bytes) => {
      const value = unlessRefused(S3Error, () => read(bytes));
      if (!value) return;
      accepted++;
      expect(read(Buffer.from(write(value)))).toEqual(value);
    }),
    { numRuns: 1500 },
  );
  expect(accepted).toBeGreaterThan(5);
});
