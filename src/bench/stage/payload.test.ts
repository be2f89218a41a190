import { expect, test } from 'vitest';
import { Payload } from './payload.ts';

test('only the whole payload, in order, passes', async () => {
  const payload = new Payload(3);
  const [a, b, c] = payload.body(0, 3, () => {}).chunks;
  const verify = (...chunks) => payload.verify(chunks, () => {});
  await verify(a.subarray(0, 9), Buffer.concat([a.subarray(9), b, c]));
  for (const chunks of [
    [a, b],
    [a, c, b],
    [a, b, c, c],
  ]) {
    await expect(verify(...chunks)).rejects.toThrow('not those that went in');
  }
});
