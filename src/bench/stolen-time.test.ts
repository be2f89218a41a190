import { expect, test } from 'vitest';
import { watchStolenTime } from './stolen-time.ts';

test.each([
  ['cpu  100 0 50 900 5 0 5 40 0 0\ncpu0 1 2', 'cpu  160 0 60 905 5 0 5 65 7 0\ncpu0 3 4', 0.25],
  ['', '', 0],
])('the stolen share from %j to %j is %s', (before, after, share) => {
  const stats = [before, after];
  expect(watchStolenTime(() => stats.shift())()).toBe(share);
});
