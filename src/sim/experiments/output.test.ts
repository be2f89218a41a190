import { parse } from 'csv-parse/sync';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { exactly, near } from './experiment.ts';
import { csvOf, describeResult, formatValue } from './output.ts';

test('a mean is printed to the digits that its interval supports', () => {
  const values = [
    { mean: 1304.37, ci95: 31.2 },
    { mean: 0.97312, ci95: 0.00812 },
    { mean: 7, ci95: 0 },
    1 / 3,
    Infinity,
  ];
  expect(values.map(formatValue)).toEqual(['1304 ± 31', '0.9731 ± 0.0081', '7', '0.333333', '-']);
});

test('a figure that differs from the paper says so', () => {
  const comparisons = [exactly('hops', '10.0174', '10.0174'), exactly('sends', 5, 7)];
  expect(describeResult({ comparisons, tables: [], plots: [] })).toMatch(
    /10.0174 +exact\nsends +5 +7 +DIFFERS$/,
  );
});

test("a figure agrees if the paper's is in its interval, widened by the tolerance", () => {
  const agrees = (paper, tolerance) => near('', paper, { mean: 10, ci95: 1 }, tolerance).agrees;
  expect([agrees(9), agrees(8), agrees(12), agrees(12, 1)]).toEqual([true, false, false, true]);
});

test('CSV gives an estimate two columns, and keeps any text as text', () => {
  const rows = [
    { name: '=1+1', hops: { mean: 2, ci95: 0.5 } },
    { name: '-3', hops: Number.NaN },
  ];
  expect(csvOf(rows)).toBe("name,hops,hops ci95\r\n'=1+1,2,0.5\r\n-3,,\r\n");
  const texts = fc.string({ unit: fc.constantFrom(...'a,"\n é') });
  fc.assert(fc.property(texts, (text) => parse(csvOf([{ text, count: 1 }]))[1][0] === text));
});
