import fc from 'fast-check';
import { expect, test } from 'vitest';
import { awkwardText, byBytes } from '../../test/support/catalogue-conformance.ts';
import { compareUtf8, pastPrefix } from './utf8-order.ts';

test('strings compare as their bytes do', () => {
  fc.assert(
    fc.property(awkwardText, awkwardText, (a, b) => Math.sign(compareUtf8(a, b)) === byBytes(a, b)),
    { numRuns: 2000 },
  );
});

test('exactly the strings with a prefix lie between it and `pastPrefix`', () => {
  const between = (prefix, text) => {
    const end = pastPrefix(prefix);
    expect(byBytes(text, prefix) >= 0 && (end === undefined || byBytes(text, end) < 0)).toBe(
      text.startsWith(prefix),
    );
  };
  fc.assert(fc.property(awkwardText, awkwardText, between), { numRuns: 2000 });
});
