import { expect, test } from 'vitest';
import { runTrial } from './trial.ts';

test('a few seeds find no violation', async () => {
  for (let seed = 1; seed <= 6; seed++) {
    const { violations, answered } = await runTrial(seed);
    expect(violations).toEqual([]);
    expect(answered).toBeGreaterThan(50);
  }
});

test('a seed replays exactly', async () => {
  const traces = [[], []];
  for (const lines of traces) await runTrial(7, { trace: (line) => lines.push(line) });
  expect(traces[0].length).toBeGreaterThan(100);
  expect(traces[1]).toEqual(traces[0]);
});
