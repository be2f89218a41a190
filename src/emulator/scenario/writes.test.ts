import { expect, test } from 'vitest';
import { bodyOf, Writes } from './writes.ts';

test('a body is known only whole, unchanged and under its own key', () => {
  const writes = new Writes();
  const write = writes.begin('photos/cat', 100, 0);
  const body = bodyOf(write);
  const damaged = Buffer.from(body).fill(~body[99], 99);
  expect(writes.identify('photos/cat', body)).toBe(write);
  for (const other of [damaged, body.subarray(0, 99), Buffer.alloc(0)])
    expect(writes.identify('photos/cat', other)).toBeUndefined();
  expect(writes.identify('photos/dog', body)).toBeUndefined();
});
