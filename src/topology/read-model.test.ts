import fc from 'fast-check';
import { expect, test } from 'vitest';
import { connectedNetworks, PAPER_NETWORK } from '../../test/support/networks.ts';
import { buildTree } from './build-tree.ts';
import { modelReads } from './read-model.ts';
import { Routes } from './routes.ts';
import { ancestors } from './tree.ts';
import { sampleWorkload } from './workload.ts';

test("the paper's relaxed tree reads as an independent model found", () => {
  const times = modelReads(PAPER_NETWORK, buildTree(PAPER_NETWORK, { algorithm: 'relaxed' }));
  expect(times.limitMs).toBeCloseTo(12.9, 1);
  const expected = { iterativeMs: 1.7, dhtMs: 1.66, originMs: 1.59, forwardedMs: 1.02 };
  for (const [way, ratio] of Object.entries(expected)) {
    expect(Math.abs(times[way] / times.limitMs - ratio), way).toBeLessThan(0.03);
  }
});

/** One forwarded read, written for clarity where the tuner's version is written for speed. */
function forwardedMs(tree, routes, holders, reader) {
  let [server, ms] = [reader, 0];
  const known = () => holders.filter((holder) => ancestors(tree, holder).includes(server));
  while (!holders.includes(server) && known().length === 0) {
    ms += routes.rttMs(server, tree.parents[server]);
    server = tree.parents[server];
  }
  const choices = holders.includes(server) ? [server, ...known()] : known();
  return (
    (ms + Math.min(...choices.map((site) => routes.rttMs(server, site) + routes.rttMs(site, reader)))) / 2
  );
}

test('the fast model of forwarded reads agrees with a plain one, and nothing beats the limit', () => {
  const property = fc.property(connectedNetworks(14), fc.nat(), (network, seed) => {
    const [tree, routes] = [buildTree(network, { algorithm: 'relaxed' }), new Routes(network)];
    const names = Object.keys(tree.parents).sort();
    const reads = sampleWorkload(names.length, 5, seed).flatMap((visits) => {
      const sites = [...visits].map((site) => names[site]);
      return sites
        .slice(1)
        .map((reader, turn) => forwardedMs(tree, routes, sites.slice(0, turn + 1), reader));
    });
    const times = modelReads(network, tree, { objects: 5, seed });
    expect(times.forwardedMs).toBeCloseTo(reads.reduce((sum, ms) => sum + ms) / reads.length, 6);
    expect(Math.min(...Object.values(times))).toBeCloseTo(times.limitMs, 6);
  });
  fc.assert(property);
});
