import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Timeline } from './timeline.ts';

test('actions run in order of time, then of arrival, and never early', async () => {
  const timeline = new Timeline();
  await fc.assert(
    fc.asyncProperty(fc.array(fc.integer({ min: -2, max: 20 }), { minLength: 1 }), async (ticks) => {
      const startMs = timeline.nowMs();
      const wanted = ticks.map((tick, index) => ({ index, atMs: startMs + tick / 4 }));
      const ran = [];
      await new Promise((resolve) => {
        for (const { index, atMs } of wanted) {
          timeline.at(
            atMs,
            () => ran.push({ index, early: timeline.nowMs() < atMs }) === ticks.length && resolve(),
          );
        }
      });
      expect(ran).toEqual(
        wanted.toSorted((a, b) => a.atMs - b.atMs).map(({ index }) => ({ index, early: false })),
      );
    }),
    { numRuns: 30 },
  );
});
