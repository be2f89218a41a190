import { expect, test } from 'vitest';
import { groupingOf, queryOf } from './questions.ts';

test('a range is given by times, or by how long ago', () => {
  const query = queryOf(new URLSearchParams('type=CO2&from=2h&to=1970-01-01T04:00:00+01:00'), 4 * 3.6e9);
  expect(query).toMatchObject({ type: 'co2', fromUs: 2 * 3.6e9, toUs: 3 * 3.6e9 });
});

test.each([
  ['', 'give a type'],
  ['type=a&sensr=b', 'unknown parameter "sensr"'],
  ['type=a&from=yesterday', 'not a time'],
  ['type=a&from=1h&to=2h', 'ends before it starts'],
  ['type=a&every=0s', 'expected an interval'],
  ['type=a&by=type', 'by sensor or site'],
])('%j is refused', (text, reason) => {
  const parameters = new URLSearchParams(text);
  expect(() => [queryOf(parameters, 1e15), groupingOf(parameters)]).toThrow(reason);
});
