import { expect, test } from 'vitest';
import { nextKeyRing } from './credentials.ts';
import { keySpec } from './kinds/key.ts';

const spec = (generation, overlap = '10s') => keySpec.parse({ rotation: { generation, overlap } });
const first = nextKeyRing(undefined, spec(1), 0);

test('credentials last until the generation changes', () => {
  expect(nextKeyRing(first, spec(1), 1e12)).toBe(first);
});

test('the former credentials work through the overlap, and no longer', () => {
  const rotated = nextKeyRing(first, spec(2), 5000);
  const [current, former] = rotated.credentials;
  expect(current.secretAccessKey).not.toBe(former.secretAccessKey);
  expect(former).toEqual({ ...first.credentials[0], expiresAtMs: 15_000 });
  expect(nextKeyRing(rotated, spec(2), 14_999)).toBe(rotated);
  expect(nextKeyRing(rotated, spec(2), 15_000).credentials).toEqual([current]);
});

test('a rotation with no overlap ends every earlier credential at once', () => {
  expect(nextKeyRing(nextKeyRing(first, spec(2, '7d'), 0), spec(3, '0s'), 1).credentials).toHaveLength(1);
});
