import fc from 'fast-check';
import { expect, test } from 'vitest';
import { END_OF_TIME_US } from './reading.ts';
import { formatTime, parseTime } from './time.ts';

test('a time is printed and read back to the microsecond', () => {
  fc.assert(
    fc.property(
      fc.integer({ min: 0, max: END_OF_TIME_US }),
      (timeUs) => parseTime(formatTime(timeUs)) === timeUs,
    ),
  );
});

test.each([
  ['2025-03-30 01:30', '2025-03-30T00:30:00.000Z'],
  ['2025-03-30 03:30', '2025-03-30T01:30:00.000Z'],
  ['2025-10-26 02:30', '2025-10-26T00:30:00.000Z'],
  ['2025-10-26 03:30', '2025-10-26T02:30:00.000Z'],
])('around a change of the clocks, %s in Paris is %s', (wall, utc) => {
  expect(formatTime(parseTime(wall, 'Europe/Paris'))).toBe(utc);
});

test.each(['+24:00', '-0160', '+99'])('the offset %s is refused', (offset) =>
  expect(() => parseTime(`2025-06-01T12:00${offset}`)).toThrow('no such offset'),
);
