import { expect, test } from 'vitest';
import { FalseAlarms } from './false-alarms.ts';

test('without alarms, any number of connections are raced at once', () => {
  const alarms = new FalseAlarms();
  expect([0, 0, 0].map((nowMs) => alarms.takeTurn(nowMs))).toEqual([true, true, true]);
});

test('each alarm puts half a second between turns, until it is forgotten', () => {
  const alarms = new FalseAlarms();
  alarms.note(0);
  alarms.note(0);
  const turns = [0, 999, 1000, 1999, 29_999, 30_000, 30_000].map((nowMs) => alarms.takeTurn(nowMs));
  expect(turns).toEqual([true, false, true, false, true, true, true]);
});
