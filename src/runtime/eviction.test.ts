import { expect, test } from 'vitest';
import { evictOldest } from './eviction.ts';

test('the oldest item goes, and only once the limit is passed', () => {
  const [map, set] = [new Map(), new Set()];
  const evicted = ['a', 'b', 'a', 'c', 'd'].map((key) => [
    evictOldest(map.set(key, key.toUpperCase()), 2),
    evictOldest(set.add(key), 2),
  ]);
  expect(evicted.map((pair) => pair.join(''))).toEqual(['', '', '', 'Aa', 'Bb']);
  expect([...map.keys(), ...set]).toEqual(['c', 'd', 'c', 'd']);
});
