import { expect, test, vi } from 'vitest';
import { decodeText } from './text.ts';

const TEXT = 'Orléans,Łódź\n1,2\n';
const utf16 = (text) => Buffer.from(text, 'utf16le');

test.each([
  ['UTF-8', Buffer.from(TEXT)],
  ['UTF-8 with a mark', Buffer.from(`\uFEFF${TEXT}`)],
  ['UTF-16LE', utf16(`\uFEFF${TEXT}`)],
  ['UTF-16BE', utf16(`\uFEFF${TEXT}`).swap16()],
  ['UTF-16LE with no mark', utf16(TEXT)],
  ['UTF-16BE with no mark', utf16(TEXT).swap16()],
  ['CRLF', Buffer.from(TEXT.replaceAll('\n', '\r\n'))],
  ['CR', Buffer.from(TEXT.replaceAll('\n', '\r'))],
])('reads %s without a warning', (_, bytes) => {
  const warn = vi.fn();
  expect(decodeText(bytes, warn)).toBe(TEXT);
  expect(warn).not.toHaveBeenCalled();
});

test('believes the encoding that XML declares, and says so when it has to guess', () => {
  const warn = vi.fn();
  const declared = Buffer.from('<?xml version="1.0" encoding="ISO-8859-2"?>\xa3', 'latin1');
  expect(decodeText(declared, warn).at(-1)).toBe('Ł');
  expect(warn).not.toHaveBeenCalled();
  expect(decodeText(Buffer.from('c\x9cur', 'latin1'), warn)).toBe('cœur');
  expect(warn).toHaveBeenCalledWith(expect.stringContaining('Windows-1252'));
});

test('refuses a file that is not text', () => {
  expect(() => decodeText(Buffer.from('PK\x03\x04\x00\x00'))).toThrow('not text');
});
