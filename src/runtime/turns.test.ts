import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { giveWay, Turns } from './turns.ts';

test('requests start in order, in groups that each go as far as they can before the next', async () => {
  const [turns, steps] = [new Turns(), []];
  async function request(_, index) {
    await turns.next();
    steps.push(`start ${index}`);
    await nextTurn();
    steps.push(`write ${index}`);
  }
  await Promise.all(Array.from({ length: 18 }, request));
  const run = (step, from, to) => Array.from({ length: to - from }, (_, index) => `${step} ${from + index}`);
  expect(steps).toEqual([
    ...run('start', 0, 16),
    ...run('write', 0, 16),
    ...run('start', 16, 18),
    ...run('write', 16, 18),
  ]);
});

test('a long job lets a busy loop have several turns, but is not kept waiting for ever', async () => {
  let isWaiting = true;
  let turns = 0;
  const waited = giveWay().then(() => {
    isWaiting = false;
  });
  const startMs = performance.now();
  for (; isWaiting; turns++) {
    await nextTurn();
    for (const endMs = performance.now() + 0.2; performance.now() < endMs; );
  }
  await waited;
  // On a busy machine, a few turns may take all the time that it gives.
  expect(turns > 5 || performance.now() - startMs > 14).toBe(true);
});

test('a flood starts within one turn, so no queue builds up', async () => {
  const turns = new Turns();
  let started = 0;
  for (let request = 0; request < 5000; request++) void turns.next().then(() => started++);
  await nextTurn();
  expect(started).toBe(5000);
});
