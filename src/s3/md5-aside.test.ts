import { createHash, randomBytes } from 'node:crypto';
import { Worker } from 'node:worker_threads';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { md5Aside } from './md5-aside.ts';

vi.mock('node:os', () => ({ availableParallelism: () => 2 }));

const MIB = 1024 * 1024;
const NOISE = randomBytes(3 * MIB);
const start = () => vi.waitUntil(() => md5Aside(8 * MIB));

test('bodies that are hashed side by side, in any pieces, each get their own MD5', () => {
  const size = fc.oneof(fc.nat(NOISE.length), fc.constantFrom(0, 1, MIB / 2 - 1, MIB / 2, 2 * MIB));
  const check = async (sizes) => {
    const [aside, expected] = [await start(), createHash('md5')];
    for (const piece of sizes.map((length) => NOISE.subarray(NOISE.length - length))) {
      expected.update(piece);
      await aside.update(piece);
    }
    expect(await aside.digest().finally(() => aside.close())).toBe(expected.digest('hex'));
  };
  const bodies = fc.array(fc.array(size, { maxLength: 4 }), { minLength: 1, maxLength: 3 });
  return fc.assert(
    fc.asyncProperty(bodies, async (all) => void (await Promise.all(all.map(check)))),
    { numRuns: 20 },
  );
});

test('it takes no small body, and only four at once, of which an abandoned one makes room', async () => {
  expect([md5Aside(undefined), md5Aside(MIB)]).toEqual([undefined, undefined]);
  const taken = [await start(), await start(), await start(), await start()];
  expect(md5Aside(8 * MIB)).toBeUndefined();
  await taken[0].update(NOISE);
  taken[0].close();
  for (const aside of [...taken, await start()]) aside.close();
});

test('a thread that dies fails its bodies, and the next body gets a new one', async () => {
  const posted = vi.spyOn(Worker.prototype, 'postMessage');
  onTestFinished(() => posted.mockRestore());
  const doomed = await start();
  posted.mock.contexts[0].emit('error', new Error('out of memory'));
  const hashing = async () => {
    for (;;) await doomed.update(NOISE);
  };
  await expect(hashing()).rejects.toMatchObject({ cause: { message: 'out of memory' } });

  const next = await start();
  expect(await next.digest().finally(() => next.close())).toBe('d41d8cd98f00b204e9800998ecf8427e');
});
