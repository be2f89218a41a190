import { expect, test } from 'vitest';
import { nextPlan } from './planner.ts';
import { makeResource, parseResource } from './resource.ts';

const sites = (count, spec = {}) =>
  Array.from({ length: count }, (_, index) => makeResource('FogSite', `s${index}`, spec));
const stream = (name, spec = {}) => makeResource('SensorStream', name, spec);
const plan = (resources, gatewaysByDefault = false, previous = undefined) =>
  nextPlan(resources, previous, {
    stateOf: () => 'active',
    addressOf: () => ({ peer: '', dns: '' }),
    credentialsOf: () => [],
    gatewaysByDefault,
  });

test('the default stream comes with the first gateway, and outlives the last', () => {
  expect(plan(sites(2)).planned.plan).not.toHaveProperty('streams');
  expect(plan(sites(2, { gateway: false }), true).planned.plan.buckets).toEqual([]);
  const { planned } = plan(sites(2, { gateway: true }));
  expect(planned.plan.streams).toMatchObject([{ name: 'default', topic: '#', format: 'auto' }]);
  expect(plan(sites(2), false, planned).planned.plan).toBe(planned.plan);
});

test.each([1, 2, 3, 5])('with %i sites, a stream that names no number has up to three copies', (count) => {
  const { planned, problems } = plan([...sites(count), stream('default', { retention: '1d' })], true);
  expect(problems).toEqual([]);
  expect(planned.plan.buckets).toMatchObject([
    { placement: { policy: 'qnight', copies: Math.min(3, count) }, expiry: [{ afterSeconds: 86_400 }] },
  ]);
});

test("a deleted stream's bucket keeps its placement, and stops expiring, until the stream returns", () => {
  const coded = stream('coded', { redundancy: { need: 2, of: 4 }, retention: '1d' });
  const declared = plan([...sites(4), coded]).planned;
  const deleted = plan(sites(4), false, declared).planned;
  expect(deleted.plan).not.toHaveProperty('streams');
  expect(deleted.plan.buckets).toEqual([{ ...declared.plan.buckets[0], expiry: [] }]);
  expect(plan(sites(4), false, deleted).planned.plan).toBe(deleted.plan);
  expect(plan([...sites(4), coded], false, deleted).planned.plan.buckets).toEqual(declared.plan.buckets);
});

test("a deleted stream's bucket asks for no more copies than there are sites", () => {
  const declared = plan([...sites(3), stream('a')]).planned;
  expect(plan(sites(2), false, declared).planned.plan.buckets).toMatchObject([{ placement: { copies: 2 } }]);
});

test('of more than 1,000 deleted streams, the plan forgets the first to go', () => {
  const many = Array.from({ length: 1000 }, (_, index) => stream(`many-${index}`));
  let planned = plan([...sites(1), stream('first'), ...many]).planned;
  for (const streams of [many, []]) planned = plan([...sites(1), ...streams], false, planned).planned;
  const names = planned.plan.buckets.map(({ name }) => name);
  expect([names.length, names.includes('_sensors.first')]).toEqual([1000, false]);
});

test('one that asks for more sites than there are is refused', () => {
  const greedy = [stream('a', { placement: { copies: 3 } }), stream('b', { redundancy: { need: 2, of: 3 } })];
  expect(plan([...sites(2), ...greedy]).problems.map(({ reason }) => reason)).toEqual([
    'TooFewSites',
    'TooFewSites',
  ]);
});

test.each([
  [{ topic: 'a/#/b' }, 'spec.topic'],
  [{ topic: 'a/{room}' }, 'spec.topic'],
  [{ timeZone: 'Paris' }, 'Europe/Paris'],
  [{ placement: { copies: 2, acknowledge: 'placed' } }, 'its own disk'],
  [{ placement: { policy: 'ght', copies: 2 } }, 'no number of copies'],
  [{ placement: { policy: 'local' }, redundancy: { need: 2, of: 3 } }, 'redundancy needs'],
])('%j is refused', (spec, cause) => {
  const manifest = {
    apiVersion: 'fogtree.dev/v1alpha1',
    kind: 'SensorStream',
    metadata: { name: 'a' },
    spec,
  };
  expect(parseResource(manifest).message).toContain(cause);
});
