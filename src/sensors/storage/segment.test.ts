import fc from 'fast-check';
import { expect, test } from 'vitest';
import { END_OF_TIME_US } from '../reading.ts';
import { decodeSegment, encodeSegment, sortedDistinct } from './segment.ts';

test('a segment gives back exactly what it was given', () => {
  const value = fc.oneof(
    fc.double({ noNaN: true, noDefaultInfinity: true }).map((number) => number + 0),
    fc.boolean(),
    fc.string({ unit: 'binary' }),
  );
  const samples = fc.array(
    fc.record({ sensor: fc.string(), timeUs: fc.integer({ min: 0, max: END_OF_TIME_US }), value }),
  );
  fc.assert(
    fc.property(
      samples,
      (given) =>
        void expect(decodeSegment(encodeSegment(sortedDistinct(given)))).toEqual(sortedDistinct(given)),
    ),
  );
});
