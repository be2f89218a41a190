import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { connectedNetworks, networkOf, PAPER_NETWORK } from '../../test/support/networks.ts';
import { buildTree, joinAsLeaf, TREE_ALGORITHMS } from './build-tree.ts';
import { modelReads } from './read-model.ts';
import { Routes } from './routes.ts';
import { ancestors } from './tree.ts';
import { treeWeightMs } from './weight.ts';

const namesOf = (network) => network.sites.map(({ name }) => name).sort();
const sum = (values) => values.reduce((total, value) => total + value, 0);

/** The round trips of the links from a site up to the root. */
const climb = (tree, routes, site) =>
  [site, ...ancestors(tree, site)].slice(0, -1).map((below) => routes.link(below, tree.parents[below]).rttMs);

/** Equation 1, summed over the sites. */
const iterativeCost = (tree, routes) =>
  sum(
    Object.keys(tree.parents).flatMap((site) =>
      climb(tree, routes, site)
        .reverse()
        .map((ms, index) => ms * (index + 1)),
    ),
  );

function expectSpans(tree, network) {
  expect(Object.keys(tree.parents).sort()).toEqual(namesOf(network));
  for (const site of namesOf(network)) expect([site, ...ancestors(tree, site)].at(-1)).toBe(tree.root);
}

describe("the paper's figure 11", () => {
  const routes = new Routes(PAPER_NETWORK);
  const underLyon = (deeper) => ({
    root: 'lyon',
    parents: {
      ...Object.fromEntries(namesOf(PAPER_NETWORK).map((site) => [site, 'lyon'])),
      lyon: null,
      ...deeper,
    },
  });

  test('a: shortest paths, which sum to 46 ms one way', () => {
    const tree = buildTree(PAPER_NETWORK, { algorithm: 'shortest' });
    expect(tree).toEqual(underLyon({ toulouse: 'marseille', rennes: 'paris' }));
    expect(sum(namesOf(PAPER_NETWORK).flatMap((site) => climb(tree, routes, site))) / 2).toBe(46);
  });

  test('b: iterative, which weighs 45.36', () => {
    const tree = buildTree(PAPER_NETWORK, { algorithm: 'iterative' });
    expect(tree).toEqual(underLyon({ toulouse: 'marseille' }));
    expect(treeWeightMs(tree, routes)).toBeCloseTo(45.36, 2);
  });

  test('c: relaxed by 1.2, which weighs 41.14', () => {
    const tree = buildTree(PAPER_NETWORK, { algorithm: 'relaxed' });
    expect(tree).toEqual(underLyon({ toulouse: 'marseille', nice: 'marseille', rennes: 'paris' }));
    expect(treeWeightMs(tree, routes)).toBeCloseTo(41.14, 2);
  });

  test('relaxed by 1 is the iterative tree', () => {
    expect(buildTree(PAPER_NETWORK, { algorithm: 'relaxed', relaxation: 1 })).toEqual(
      buildTree(PAPER_NETWORK, { algorithm: 'iterative' }),
    );
  });
});

describe.each(TREE_ALGORITHMS)('%s', (algorithm) => {
  const runs = { numRuns: algorithm === 'tuned' ? 12 : 100 };

  test('spans the network, whatever the order of its sites and links', () => {
    const property = fc.property(connectedNetworks(10), (network) => {
      const tree = buildTree(network, { algorithm });
      expectSpans(tree, network);
      const links = network.links.map(({ from, to, rttMs }) => ({ from: to, to: from, rttMs })).reverse();
      expect(buildTree({ ...network, sites: network.sites.toReversed(), links }, { algorithm })).toEqual(
        tree,
      );
    });
    fc.assert(property, runs);
  });

  test('keeps the root it is given, and puts nothing under a leaf', () => {
    const leafSets = fc.subarray(['s1', 's2', 's3', 's4', 's5']);
    const property = fc.property(
      connectedNetworks(10),
      leafSets,
      fc.boolean(),
      (network, leaves, isRooted) => {
        const tree = buildTree(network, { algorithm, leaves, root: isRooted ? 's0' : undefined });
        expectSpans(tree, network);
        if (isRooted) expect(tree.root).toBe('s0');
        expect(Object.values(tree.parents).filter((parent) => leaves.includes(parent))).toEqual([]);
      },
    );
    fc.assert(property, runs);
  });

  test('copes with one site, no links, several parts and nothing but leaves', () => {
    const sites = [{ name: 'b' }, { name: 'a' }, { name: 'constructor' }];
    const unlinked = { sites, links: [], routing: 'direct' };
    expect(buildTree({ ...unlinked, sites: sites.slice(0, 1) }, { algorithm }).parents).toEqual({ b: null });
    expect(buildTree(unlinked, { algorithm }).parents).toEqual({ a: null, b: 'a', constructor: 'a' });
    const split = { ...unlinked, links: [{ from: 'b', to: 'constructor', rttMs: 3 }] };
    expectSpans(buildTree(split, { algorithm }), split);
    const star = buildTree(PAPER_NETWORK, { algorithm, leaves: namesOf(PAPER_NETWORK) });
    expect(new Set(Object.values(star.parents))).toEqual(new Set([null, 'lyon']));
  });

  test('refuses an empty network and an unknown root', () => {
    expect(() => buildTree(networkOf([]), { algorithm })).toThrow('no sites');
    expect(() => buildTree(PAPER_NETWORK, { algorithm, root: 'lille' })).toThrow('no site named "lille"');
  });
});

test('a shortest tree reaches every site by a shortest path, from the most central site', () => {
  fc.assert(
    fc.property(connectedNetworks(12), (network) => {
      const [tree, routes] = [buildTree(network, { algorithm: 'shortest' }), new Routes(network)];
      const sites = namesOf(network);
      for (const site of sites) expect(sum(climb(tree, routes, site))).toBe(routes.rttMs(site, tree.root));
      const totalFrom = (root) => sum(sites.map((site) => routes.rttMs(root, site)));
      expect(totalFrom(tree.root)).toBe(Math.min(...sites.map(totalFrom)));
    }),
  );
});

test('relaxing raises no site, and multiplies equation 1 by at most its factor', () => {
  fc.assert(
    fc.property(connectedNetworks(14), fc.constantFrom(1.05, 1.2, 2), (network, relaxation) => {
      const routes = new Routes(network);
      const flat = buildTree(network, { algorithm: 'iterative' });
      const deep = buildTree(network, { algorithm: 'relaxed', relaxation });
      expect(iterativeCost(deep, routes)).toBeLessThanOrEqual(relaxation * iterativeCost(flat, routes));
      for (const site of namesOf(network)) {
        expect(ancestors(deep, site).length).toBeGreaterThanOrEqual(ancestors(flat, site).length);
      }
    }),
  );
});

test('a tuned tree reads as fast as the best of the others on objects it was not tuned on, or faster', () => {
  const gains = fc.sample(connectedNetworks(20), 6).map((network) => {
    const readMs = (algorithm) =>
      modelReads(network, buildTree(network, { algorithm }), { objects: 1000 }).forwardedMs;
    return Math.min(readMs('shortest'), readMs('iterative'), readMs('relaxed')) / readMs('tuned');
  });
  expect(Math.min(...gains)).toBeGreaterThan(0.995);
  expect(Math.max(...gains)).toBeGreaterThan(1.02);
});

describe('joining as a leaf', () => {
  const tree = buildTree(PAPER_NETWORK, { algorithm: 'relaxed' });
  const grown = {
    ...PAPER_NETWORK,
    sites: [...PAPER_NETWORK.sites, { name: 'brest' }],
    links: [...PAPER_NETWORK.links, { from: 'brest', to: 'rennes', rttMs: 4 }],
  };

  test('takes a near parent on the way to the root', () => {
    expect(joinAsLeaf(tree, grown, 'brest')).toEqual({
      ...tree,
      parents: { ...tree.parents, brest: 'rennes' },
    });
    expect(joinAsLeaf(tree, grown, 'brest', { leaves: ['rennes'] }).parents.brest).toBe('paris');
  });

  test('takes the root when no link is known', () => {
    expect(joinAsLeaf(tree, { ...grown, links: PAPER_NETWORK.links }, 'brest').parents.brest).toBe('lyon');
  });

  test('moves no other site, and none that has joined already', () => {
    fc.assert(
      fc.property(connectedNetworks(12), (network) => {
        let before = { root: 's0', parents: { s0: null } };
        for (const site of [...namesOf(network), 's1']) {
          const after = joinAsLeaf(before, network, site);
          expect(after).toMatchObject(before);
          before = after;
        }
        expectSpans(before, network);
      }),
    );
  });
});
