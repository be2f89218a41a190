import { expect, test } from 'vitest';
import { seededRandom } from '../random.ts';
import { estimate, estimateShare } from './estimate.ts';

const listOf = (length, item) => Array.from({ length }, (_, index) => item(index));

test("an interval has Student's width, and covers the true mean 19 times in 20", () => {
  expect(estimate([1, 2, 3])).toEqual({ mean: 2, ci95: expect.closeTo(4.303 / Math.sqrt(3)), count: 3 });
  expect(estimate(listOf(10, (index) => index)).ci95).toBeCloseTo(2.262 * 0.9574, 2);
  expect(estimate([5])).toEqual({ mean: 5, count: 1 });
  const random = seededRandom(1);
  const estimates = listOf(2000, () => estimate(listOf(12, random)));
  const covering = estimates.filter(({ mean, ci95 }) => Math.abs(mean - 0.5) <= ci95);
  expect(Math.abs(covering.length / 2000 - 0.95)).toBeLessThan(0.015);
});

test('a share of none is not certain', () => {
  expect(estimateShare(0, 10).ci95).toBeCloseTo(0.2775, 4);
});
