import fc from 'fast-check';
import { expect, test } from 'vitest';
import { connectedNetworks, networkOf } from '../../test/support/networks.ts';
import { Routes } from './routes.ts';

/** Floyd and Warshall's algorithm, as a second opinion. */
function allPairs({ sites, links }) {
  const names = sites.map(({ name }) => name);
  const ms = Object.fromEntries(
    names.map((a) => [a, Object.fromEntries(names.map((b) => [b, a === b ? 0 : Infinity]))]),
  );
  for (const { from, to, rttMs } of links) {
    ms[from][to] = Math.min(ms[from][to], rttMs);
    ms[to][from] = ms[from][to];
  }
  for (const via of names) {
    for (const a of names) for (const b of names) ms[a][b] = Math.min(ms[a][b], ms[a][via] + ms[via][b]);
  }
  return names.flatMap((a) => names.map((b) => [a, b, ms[a][b]]));
}

test('over cables, traffic takes an unbroken path that is the fastest there is', () => {
  const property = fc.property(connectedNetworks(10), (network) => {
    const routes = new Routes(network);
    for (const [a, b, ms] of allPairs(network)) {
      const path = routes.path(a, b);
      const end = path.reduce((site, { from, to }) => ({ [from]: to, [to]: from })[site], a);
      const pathMs = path.reduce((sum, { rttMs }) => sum + rttMs, 0);
      expect([routes.rttMs(a, b), pathMs, end]).toEqual([ms, ms, b]);
    }
  });
  fc.assert(property, { numRuns: 40 });
});

test('a measured pair keeps its value though a detour looks faster, and only an unmeasured one is routed', () => {
  const links = [
    ['a', 'b', 1],
    ['b', 'c', 1],
    ['a', 'c', 50],
    ['b', 'd', 7],
  ];
  const measured = new Routes(networkOf(links, 'direct'));
  expect([measured.rttMs('c', 'a'), measured.rttMs('a', 'd')]).toEqual([50, 8]);
  expect(new Routes(networkOf(links, 'shortest')).rttMs('c', 'a')).toBe(2);
});

test('there is no route to another part, or to an unknown site', () => {
  const routes = new Routes(
    networkOf([
      ['a', 'b', 1],
      ['c', 'd', 1],
    ]),
  );
  for (const site of ['c', 'nowhere']) {
    expect([routes.rttMs('a', site), routes.path('a', site)]).toEqual([Infinity, undefined]);
  }
});
