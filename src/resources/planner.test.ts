import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Routes } from '../topology/routes.ts';
import { ancestors } from '../topology/tree.ts';
import { loadFog } from './load.ts';
import { planSchema } from './plan.ts';
import { nextPlan } from './planner.ts';

const { resources: RENATER } = await loadFog('emulation/topologies/renater-8.yaml');
const [NETWORK, ...SITES] = RENATER;
const NAMES = SITES.map(({ metadata }) => metadata.name);

const manifest = (kind, name, spec = {}) => ({
  apiVersion: 'fogtree.dev/v1alpha1',
  kind,
  metadata: { name },
  spec,
});
const network = (changes) => ({ ...NETWORK, spec: { ...NETWORK.spec, ...changes } });
const withLinks = (...more) => network({ links: [...NETWORK.spec.links, ...more] });
const without = (name) => RENATER.filter(({ metadata }) => metadata.name !== name);
const parentsOf = ({ plan }) => Object.fromEntries(plan.sites.map(({ name, parent }) => [name, parent]));

/** The previous plan goes through JSON, as it does on disk. */
function step(resources, previous = undefined, states = {}, measured = undefined) {
  const { planned, ...rest } = nextPlan(resources, previous && JSON.parse(JSON.stringify(previous)), {
    stateOf: (site) => states[site] ?? 'active',
    addressOf: (site) => ({ peer: `${site}:9001`, dns: `${site}:9053` }),
    credentialsOf: (key) => [{ accessKeyId: key, secretAccessKey: 'secret' }],
    measured,
  });
  return { ...planned, ...rest };
}

const first = step(RENATER);

test("the paper's sites get the tree of its figure 11c", () => {
  expect(first.plan).toMatchObject({ epoch: 1, term: 1, root: 'lyon', standby: 'marseille' });
  expect(parentsOf(first)).toMatchObject({
    nice: 'marseille',
    toulouse: 'marseille',
    rennes: 'paris',
    paris: 'lyon',
  });
  expect(planSchema.parse(first.plan)).toEqual(first.plan);
});

test('the epoch rises only with a change, whatever the order of the resources', () => {
  expect(step(RENATER.toReversed(), first).plan).toEqual(first.plan);
  expect(step([...RENATER, manifest('FogKey', 'app')], first).plan).toMatchObject({ epoch: 2, term: 1 });
});

test('sizes and durations become numbers', () => {
  const spec = { quota: '1.5Gi', expiry: [{ after: '2d' }], placement: { policy: 'copies', copies: 2 } };
  const { plan } = step([
    manifest('FogSite', 'a', { cache: '5M' }),
    manifest('FogSite', 'b'),
    manifest('FogBucket', 'logs', spec),
  ]);
  expect(plan.sites.map(({ cacheBytes }) => cacheBytes)).toEqual([5e6, 2 * 2 ** 30]);
  expect(plan.buckets[0]).toMatchObject({
    quotaBytes: 1.5 * 2 ** 30,
    expiry: [{ prefix: '', afterSeconds: 172_800 }],
  });
});

test('a root that is asked for is taken, keeps its place as links change, and fails over like any other', () => {
  const asking = (changes = {}) => [network({ root: 'nice', ...changes }), ...SITES];
  expect(step(asking()).plan.root).toBe('nice');
  const moved = step(asking(), first);
  expect(moved.plan).toMatchObject({ root: 'nice', standby: 'lyon', term: 2 });
  const links = NETWORK.spec.links.map((link) => (link.to === 'nice' ? { ...link, rttMs: 500 } : link));
  expect(step(asking({ links }), moved).plan.root).toBe('nice');
  const failed = step(asking(), moved, { nice: 'down' });
  expect([failed.plan.root, step(asking(), failed).plan.root]).toEqual(['lyon', 'lyon']);
});

describe('a root that is asked for before it has been up', () => {
  const spokes = NAMES.map((to) => ({ from: 'hub', to, rttMs: 1 }));
  const withHub = (links) => [network({ root: 'hub', links }), ...SITES, manifest('FogSite', 'hub')];

  test.each([
    ['at the edge', [{ from: 'hub', to: 'nice', rttMs: 5 }]],
    ['at the centre', spokes],
  ])('is taken once it is, and no sooner (%s)', (_, more) => {
    const resources = withHub([...NETWORK.spec.links, ...more]);
    const joining = step(resources, first, { hub: 'joining' });
    expect(joining.plan).toMatchObject({ root: 'lyon', term: 1 });
    const joined = step(resources, joining);
    expect(joined.plan).toMatchObject({ root: 'hub', standby: 'lyon' });
    expect(step(resources, joined).plan).toEqual(joined.plan);
  });

  test('is taken even after another has stood in for it', () => {
    const resources = withHub(spokes);
    const late = step(resources, undefined, { hub: 'overdue' });
    expect(late.plan.root).not.toBe('hub');
    expect(step(resources, late).plan).toMatchObject({ root: 'hub', standby: late.plan.root });
  });
});

describe('churn', () => {
  test('a site joins as a leaf and moves no other, even if it is a shortcut', () => {
    const shortcut = withLinks(...['nice', 'rennes'].map((to) => ({ from: 'hub', to, rttMs: 1 })));
    const resources = [shortcut, ...SITES, manifest('FogSite', 'hub')];
    const joined = step(resources, first, { hub: 'joining' });
    expect(parentsOf(joined)).toEqual({ ...parentsOf(first), hub: expect.any(String) });
    expect(parentsOf(step(resources, joined))).toEqual(parentsOf(joined));
    expect(joined.plan.term).toBe(1);
  });

  test('a mobile site that moves changes only its own parent', () => {
    const at = (to) => [
      withLinks({ from: 'van', to, rttMs: 2 }),
      ...SITES,
      manifest('FogSite', 'van', { mobile: true }),
    ];
    const near = step(at('rennes'), first);
    expect(parentsOf(near)).toEqual({ ...parentsOf(first), van: 'rennes' });
    expect(parentsOf(step(at('nice'), near))).toEqual({ ...parentsOf(first), van: 'nice' });
  });

  test('a changed link rebuilds the tree, and a small change keeps the root', () => {
    const links = NETWORK.spec.links.map((link) =>
      link.from === 'marseille' && link.to === 'nice' ? { ...link, rttMs: 90 } : link,
    );
    const next = step([network({ links }), ...SITES], first);
    expect(parentsOf(next).nice).toBe('lyon');
    expect(next.plan).toMatchObject({ root: 'lyon', term: 1 });
  });

  test('traffic still crosses a site that was removed', () => {
    const next = step(without('lyon'), first);
    expect(next.problems).toEqual([]);
    expect(new Routes(next.plan).rttMs('paris', 'nice')).toBe(28);
  });

  test('a bucket whose home leaves goes to the nearest allowed site, and stays there', () => {
    const bucket = manifest('FogBucket', 'films', {
      home: 'nice',
      allowedSites: ['nice', 'rennes', 'toulouse'],
    });
    const draining = step([...RENATER, bucket], step([...RENATER, bucket], first), { nice: 'draining' });
    expect(draining.plan.buckets[0].home).toBe('toulouse');
    const gone = step([...without('nice'), bucket], draining, { toulouse: 'down' });
    expect(gone.plan.buckets[0].home).toBe('toulouse');
    expect(gone).toMatchObject({ problems: [], warnings: [{ name: 'films', reason: 'Rehomed' }] });
  });
});

describe('failing over', () => {
  test('the standby follows a root that is down, and stays root when that returns', () => {
    const failed = step(RENATER, first, { lyon: 'down' });
    expect(failed.plan).toMatchObject({ root: 'marseille', epoch: 2, term: 2 });
    expect(Object.values(parentsOf(failed))).not.toContain('lyon');
    const back = step(RENATER, failed);
    expect(back.plan).toMatchObject({ root: 'marseille', standby: failed.plan.standby, term: 2 });
    expect(parentsOf(back).paris).toBe('lyon');
  });

  test('a leaf that goes down and returns moves nothing', () => {
    const down = step(RENATER, first, { nice: 'down' });
    expect([parentsOf(down), parentsOf(step(RENATER, down))]).toEqual([parentsOf(first), parentsOf(first)]);
  });

  test('the order in which sites come up does not choose the root, unless it never comes', () => {
    const all = (state) => Object.fromEntries(NAMES.map((name) => [name, state]));
    const early = step(RENATER, step(RENATER, undefined, all('joining')), {
      ...all('joining'),
      rennes: 'active',
    });
    expect(early.plan).toMatchObject({ root: 'lyon', term: 1 });
    expect(step(RENATER, early, { ...all('overdue'), rennes: 'active' }).plan.root).toBe('rennes');
  });

  test('any history gives a tree whose parents and keepers are fit', () => {
    const state = fc.constantFrom('active', 'active', 'active', 'down', 'draining', 'joining', 'overdue');
    const moment = fc.record({
      states: fc.record(Object.fromEntries(NAMES.map((name) => [name, state]))),
      mobile: fc.subarray(NAMES, { maxLength: 2 }),
      present: fc.subarray(NAMES, { minLength: 6 }),
    });
    const relaxed = network({ algorithm: 'relaxed' });
    fc.assert(
      fc.property(fc.array(moment, { maxLength: 6 }), (history) => {
        let previous = step([relaxed, ...SITES]);
        for (const { states, mobile, present } of history) {
          const resources = [
            relaxed,
            ...present.map((name) => manifest('FogSite', name, { mobile: mobile.includes(name) })),
          ];
          const next = step(resources, previous, states);
          const { root, standby, term, epoch } = next.plan;
          const parents = parentsOf(next);
          const fit = present.filter(
            (name) => !mobile.includes(name) && ['active', 'joining'].includes(states[name]),
          );
          expect(Object.keys(parents)).toEqual(present);
          for (const name of present) expect([name, ...ancestors({ root, parents }, name)].at(-1)).toBe(root);
          const burdened = [root, standby, ...Object.values(parents)].filter(Boolean);
          if (fit.length > 0) expect(burdened.filter((name) => !fit.includes(name))).toEqual([]);
          const sameKeepers = root === previous.plan.root && standby === previous.plan.standby;
          expect(term).toBe(sameKeepers ? previous.plan.term : epoch);
          expect(step(resources, next, states).plan).toEqual(next.plan);
          previous = next;
        }
      }),
      { numRuns: 25 },
    );
  });
});

describe('with no links', () => {
  const routes = new Routes(first.plan);
  const mesh = (scale = (_from, _to) => 1) =>
    NAMES.flatMap((from) =>
      NAMES.filter((to) => from < to).map((to) => ({
        from,
        to,
        rttMs: routes.rttMs(from, to) * scale(from, to),
      })),
    );
  const blind = step(SITES);
  const measured = step(SITES, blind, {}, mesh());

  test('the tree waits for measurements that join every site', () => {
    const partial = mesh().filter(({ from, to }) => from !== 'nice' && to !== 'nice');
    expect(step(SITES, blind, {}, partial).plan).toEqual(blind.plan);
    expect(measured.plan).toMatchObject({ root: 'lyon', routing: 'direct' });
    expect(parentsOf(measured).toulouse).toBe('marseille');
  });

  test('noise changes nothing, and a small gain does not change the tree', () => {
    expect(
      step(
        SITES,
        measured,
        {},
        mesh((from) => (from < 'n' ? 1.2 : 0.85)),
      ).plan,
    ).toEqual(measured.plan);
    const drifted = step(
      SITES,
      measured,
      {},
      mesh((from, to) => (from + to === 'marseillenice' ? 1.5 : 1)),
    );
    expect(drifted.plan.epoch).toBe(measured.plan.epoch + 1);
    expect(parentsOf(drifted)).toEqual(parentsOf(measured));
  });

  test('a real gain does', () => {
    const slow = step(
      SITES,
      measured,
      {},
      mesh((from, to) => ([from, to].includes('marseille') ? 20 : 1)),
    );
    expect(Object.values(parentsOf(slow))).not.toContain('marseille');
  });
});

describe('a bad resource', () => {
  const toulouseAlone = network({ links: NETWORK.spec.links.filter(({ to }) => to !== 'toulouse') });
  test.each([
    ['UnknownSite', /no FogSite is named pariss/, withLinks({ from: 'nice', to: 'pariss', rttMs: 1 })],
    ['UnknownSite', /spec.root/, network({ root: 'mars' })],
    ['Disconnected', /2 parts.*1 site \(toulouse\)/, toulouseAlone],
    ['Duplicate', /two links join lyon and paris/, withLinks({ from: 'paris', to: 'lyon', rttMs: 1 })],
    ['Duplicate', /one FogNetwork/, manifest('FogNetwork', 'another')],
    ['InvalidSpec', /spec.links\[9\].rttMs/, withLinks({ from: 'nice', to: 'paris', rttMs: -1 })],
    ['Disconnected', /no link joins it/, manifest('FogSite', 'island')],
    ['Immutable', /from LMDB to Redis/, manifest('FogSite', 'nice', { nodes: 2 })],
    ['InvalidSpec', /cache must not be larger/, manifest('FogSite', 'nice', { cache: '1Ti' })],
    ['UnknownSite', /spec.home/, manifest('FogBucket', 'films', { home: 'mars' })],
    [
      'TooFewSites',
      /9 copies/,
      manifest('FogBucket', 'films', { placement: { policy: 'copies', copies: 9 } }),
    ],
    ['InvalidSpec', /placed needs/, manifest('FogBucket', 'films', { placement: { acknowledge: 'placed' } })],
  ])('is named (%s, %s), and the plan stays', (reason, message, bad) => {
    const { kind, metadata } = bad;
    const next = step([...RENATER.filter((one) => one.metadata.name !== metadata.name), bad], first);
    expect(next.problems).toEqual([
      { kind, name: metadata.name, reason, message: expect.stringMatching(message) },
    ]);
    expect(next.plan).toEqual(first.plan);
  });

  test('holds up neither a failover nor a revocation', () => {
    const keyed = step([...RENATER, manifest('FogKey', 'leaked')], first);
    expect(keyed.plan.keys).toHaveLength(1);
    expect(step([toulouseAlone, ...SITES], keyed, { lyon: 'down' }).plan).toMatchObject({
      root: 'marseille',
      keys: [],
    });
  });

  test('a bucket may gain a home, and not lose it', () => {
    const bucket = (spec) => [...RENATER, manifest('FogBucket', 'films', spec)];
    const homed = step(bucket({ home: 'nice' }), step(bucket({}), first));
    expect(homed.plan.buckets[0].home).toBe('nice');
    expect(step(bucket({}), homed)).toMatchObject({ plan: homed.plan, problems: [{ reason: 'Immutable' }] });
  });

  test('a first plan waits for the sites that the network names', () => {
    expect(step(without('nice')).plan).toBeUndefined();
  });
});
