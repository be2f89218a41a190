import { expect, test } from 'vitest';
import { replay } from './replay.ts';
import { readTrace } from './trace.ts';

test('a paced replay sends readings in order of time, each when it is due', async () => {
  const trace = await readTrace(
    'time,a\n2025-02-01 00:01,2\n2025-02-01 00:00,1\n2025-02-01 00:03,3',
    { name: 'x' },
    () => {},
  );
  let nowMs = 0;
  const after = (delayMs, action) => {
    nowMs += delayMs;
    queueMicrotask(action);
  };
  const sent = [];
  const publish = async (batch) =>
    void sent.push(...batch.map(({ timeUs, value }) => [nowMs, timeUs / 1000, value]));
  await replay(trace, {
    speed: 60,
    now: true,
    publish,
    clock: { wallMs: () => nowMs, monotonicMs: () => nowMs, after },
  });
  expect(sent).toEqual([
    [0, 0, 1],
    [1000, 1000, 2],
    [3000, 3000, 3],
  ]);
});
