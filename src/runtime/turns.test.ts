import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { giveWay, Turns } from './turns.ts';

test('the requests of one turn start together, in order, and pass through each step side by side', async () => {
  const [turns, steps] = [new Turns(), []];
  async function request(name) {
    await turns.next();
    steps.push(`start ${name}`);
    await undefined;
    steps.push(`end ${name}`);
  }
  // Each comes from a callback of its own, as each socket's request does.
  const arrive = (name) => new Promise((resolve) => setImmediate(() => resolve(request(name))));
  await Promise.all([arrive('a'), arrive('b')]);
  await arrive('c');
  expect(steps).toEqual(['start a', 'start b', 'end a', 'end b', 'start c', 'end c']);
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
