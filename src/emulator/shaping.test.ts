import { expect, test } from 'vitest';
import { shapePaths } from './shaping.ts';

const NETWORK = {
  sites: [{ name: 'a' }, { name: 'b' }, { name: 'c' }],
  links: [
    { from: 'a', to: 'b', rttMs: 10, jitterMs: 3, lossPercent: 10, bandwidthMbps: 100 },
    { from: 'b', to: 'c', rttMs: 30, jitterMs: 4, lossPercent: 10, bandwidthMbps: 20 },
    { from: 'a', to: 'c', rttMs: 80 },
  ],
  routing: 'shortest',
};

const between = (paths, from, to) => paths.find((path) => path.from === from && path.to === to);
const blocked = (faults) =>
  shapePaths(NETWORK, faults).flatMap(({ from, to, blocked }) => (blocked ? from + to : []));

test('a pair gets the delay, jitter, loss and narrowest bandwidth of its route', () => {
  const paths = shapePaths(NETWORK);
  const shape = {
    delayMs: 20,
    jitterMs: expect.closeTo(5 / Math.SQRT2),
    lossPercent: expect.closeTo(19),
    bandwidthMbps: 20,
  };
  expect(between(paths, 'a', 'c')).toMatchObject(shape);
  expect(between(paths, 'c', 'a')).toMatchObject(shape);
  expect(between(paths, 'a', 'a').delayMs).toBe(0);
});

test('a measured round trip is used as it is', () => {
  expect(between(shapePaths({ ...NETWORK, routing: 'direct' }), 'a', 'c').delayMs).toBe(40);
});

test("a fault stops a site's own traffic, and not what crosses it", () => {
  expect(blocked({ isolated: ['b'], cuts: [] })).toEqual(['ab', 'ba', 'bc', 'cb']);
  expect(blocked({ isolated: [], cuts: [['c', 'a']] })).toEqual(['ac', 'ca']);
});

test('with no links, everything passes at once', () => {
  const paths = shapePaths({ ...NETWORK, links: [] });
  expect(paths.filter(({ delayMs, blocked }) => delayMs === 0 && !blocked)).toHaveLength(9);
});
