import { expect, test } from 'vitest';
import { systemClock } from './clock.ts';
import { hedged, KeyedLock } from './concurrency.ts';

const never = () => new Promise(() => {});

test('a silent attempt is joined by the next, and later ones never start', async () => {
  const started = [];
  const attempt = (name, run) => ({
    patienceMs: name === 'silent' ? 5 : 60_000,
    run: () => started.push(name) && run(),
  });
  const attempts = [
    attempt('silent', never),
    attempt('failing', () => Promise.reject(new Error())),
    attempt('good', async () => 1),
    attempt('spare', never),
  ];
  expect(await hedged(systemClock, attempts)).toBe(1);
  expect(started).toEqual(['silent', 'failing', 'good']);
  expect(await hedged(systemClock, [attempts[1]])).toBeUndefined();
  expect(await hedged(systemClock, [])).toBeUndefined();
});

test('a lock runs tasks in order, and outlives a failure', async () => {
  const [lock, order] = [new KeyedLock(), []];
  const first = lock.run('k', async () => {
    await new Promise((resolve) => setTimeout(resolve, 5));
    order.push(1);
    throw new Error('first');
  });
  await Promise.allSettled([first, lock.run('k', async () => order.push(2))]);
  expect(order).toEqual([1, 2]);
});
