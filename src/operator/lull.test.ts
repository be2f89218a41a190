import { expect, test } from 'vitest';
import { Lull } from './lull.ts';

test('planning waits for the last of several changes, and longer after a site is deleted', () => {
  const lull = new Lull();
  expect(lull.remainingMs(0)).toBe(0);
  lull.disturb(1000, 'edit');
  expect(lull.remainingMs(1000)).toBe(300);
  lull.disturb(1100, 'siteDeletion');
  lull.disturb(1200, 'edit');
  expect([lull.remainingMs(1600), lull.remainingMs(2600)]).toEqual([1000, 0]);
});

test('a steady stream of changes cannot hold planning up', () => {
  const lull = new Lull();
  const plannedAtMs = [];
  for (let nowMs = 0; nowMs < 7000; nowMs += 100) {
    lull.disturb(nowMs, 'edit');
    if (lull.remainingMs(nowMs) === 0) plannedAtMs.push(nowMs);
  }
  expect(plannedAtMs).toEqual([3000, 6100]);
});
