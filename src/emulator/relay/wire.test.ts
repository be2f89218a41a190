import { expect, test } from 'vitest';
import { seededRandom } from '../../runtime/random.ts';
import { mean } from '../../runtime/report/statistics.ts';
import { HANDLING_MS, Wire } from './wire.ts';

const wire = (shape) =>
  new Wire({ delayMs: 20, jitterMs: 0, lossPercent: 0, blocked: false, ...shape }, seededRandom(1));
const many = (one) => Array.from({ length: 20_000 }, () => one.send(100, 0));

test('bytes queue for the bandwidth, and an idle wire saves none up', () => {
  const slow = wire({ bandwidthMbps: 8 });
  const arrivals = [0, 0, 500].map((readyMs) => slow.send(10_000, readyMs).arrivesMs);
  expect(arrivals).toEqual([30, 40, 530].map((ms) => expect.closeTo(ms - HANDLING_MS)));
});

test('jitter is the standard deviation of the delay', () => {
  const delaysMs = many(wire({ jitterMs: 3 })).map(({ arrivesMs }) => arrivesMs);
  expect(mean(delaysMs)).toBeCloseTo(20, 0);
  expect(Math.sqrt(mean(delaysMs.map((ms) => (ms - 20) ** 2)))).toBeCloseTo(3, 1);
});

test('packets are lost at the stated rate', () => {
  expect(mean(many(wire({ lossPercent: 10 })).map(({ lost }) => Number(lost)))).toBeCloseTo(0.1, 1.9);
});
