import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { csvLine } from './answers.ts';

test('CSV keeps numbers as numbers, and text that a spreadsheet would run as text', () => {
  expect(csvLine([-4.5, '-4.5', '=1+1', ' @x', 'a;=b', null, true])).toBe(
    `-4.5,'-4.5,'=1+1,' @x,"a;=b",,true\r\n`,
  );
  const text = fc.string({ unit: fc.constantFrom(...'=+-@\t\r\n",; a') });
  fc.assert(
    fc.property(text, (given) => {
      const [[cell]] = parse(csvLine([given, 1]));
      expect([given, `'${given}`]).toContain(cell);
      expect(cell).not.toMatch(/^\s*[=+\-@]/);
    }),
  );
});
