import fc from 'fast-check';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { startWorkQueue } from './work-queue.ts';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

const pause = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
const start = (work, signal = new AbortController().signal) =>
  startWorkQueue({
    concurrency: 2,
    work,
    onFailure() {},
    signal,
    backoff: { firstMs: 100, longestMs: 1000 },
  });

test('every request is followed by a run, within the limit and never two of one key', async () => {
  const step = fc.record({
    key: fc.constantFrom('a', 'b', 'c'),
    delayMs: fc.nat(20),
    gapMs: fc.nat(20),
    fail: fc.boolean(),
  });
  await fc.assert(
    fc.asyncProperty(fc.array(step), async (steps) => {
      const [running, owed, failing] = [[], new Set(), new Set()];
      let overlapped = false;
      const queue = start(async (key) => {
        overlapped ||= running.includes(key) || running.length === 2;
        running.push(key);
        const fails = failing.delete(key);
        if (!fails) owed.delete(key);
        await pause(10);
        running.splice(running.indexOf(key), 1);
        if (fails) throw new Error('failed');
      });
      for (const { key, delayMs, gapMs, fail } of steps) {
        owed.add(key);
        if (fail) failing.add(key);
        queue.add(key, delayMs);
        await vi.advanceTimersByTimeAsync(gapMs);
      }
      await vi.runAllTimersAsync();
      expect({ overlapped, owed: [...owed] }).toEqual({ overlapped: false, owed: [] });
    }),
  );
});

test('a failing key backs off even while it is asked for', async () => {
  const work = vi.fn().mockRejectedValue(new Error('failed'));
  const queue = start(work);
  for (let tick = 0; tick < 100; tick++) {
    queue.add('a');
    await vi.advanceTimersByTimeAsync(10);
  }
  expect(work).toHaveBeenCalledTimes(4);
});

test('nothing starts after the signal', async () => {
  const [work, stop] = [vi.fn(), new AbortController()];
  const queue = start(work, stop.signal);
  queue.add('a', 10);
  stop.abort();
  queue.add('b');
  await vi.runAllTimersAsync();
  expect(work).not.toHaveBeenCalled();
});
