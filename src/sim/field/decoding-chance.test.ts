import { expect, test } from 'vitest';
import { chanceOfDecoding, chanceOfEnough, neighbourhoodSizes } from './decoding-chance.ts';

test("the chance of decoding has the thesis's values", () => {
  expect(chanceOfEnough(8, { need: 5, of: 15 })).toBeCloseTo(0.977218, 6);
  expect(chanceOfEnough(5, { need: 3, of: 15 })).toBeCloseTo(0.995832, 6);
  expect(chanceOfDecoding([0, 0, 0.5, 0.5], 1, { need: 2, of: 4 })).toBe(0.5 * 0.75);
  expect(neighbourhoodSizes(3, 0.5).map((chance) => chance.toFixed(9))).toEqual(
    [0, 0.25, 0.5, 0.25].map((each) => each.toFixed(9)),
  );
});
