import { expect, test } from 'vitest';
import { admit } from '../resources/admit.ts';
import { makeResource, networkSpecOf } from '../resources/resource.ts';
import { applying, deleting, FIRST_WISHES, following, siteNamesOf } from './wishes.ts';

function chain(names, rttMs = 5, name = 'chain') {
  const links = [...names].slice(1).map((to, index) => ({ from: names[index], to, rttMs }));
  return [
    makeResource('FogNetwork', name, { links }),
    ...[...names].map((site) => makeResource('FogSite', site, {})),
  ];
}

const FILE = chain('abc');
const start = following(FIRST_WISHES, [], FILE);
const site = (name) => ({ kind: 'FogSite', name });

test('apply says what it did, and any FogNetwork replaces the one there is', () => {
  const { wishes, changes } = applying(start, chain('abcd', 5, 'renamed'));
  expect(changes.map(({ outcome }) => outcome)).toEqual([
    'configured',
    'unchanged',
    'unchanged',
    'unchanged',
    'created',
  ]);
  expect(admit(wishes.resources).problems).toEqual([]);
});

test('a site drains unless forced, and stays if it is applied again', () => {
  const { wishes } = deleting(start, [site('c')], false);
  expect([wishes.draining, siteNamesOf(wishes.resources)]).toEqual([['c'], ['a', 'b', 'c']]);
  expect(applying(wishes, FILE).wishes.draining).toEqual([]);
  const forced = deleting(wishes, [site('c')], true).wishes;
  expect([forced.draining, siteNamesOf(forced.resources)]).toEqual([[], ['a', 'b']]);
});

test.each([
  [[site('z')], /no FogSite is named "z"; there are a, b, c/],
  [[...'abc'].map(site), /no site/],
  [[{ kind: 'FogKey', name: 'fogtree-up' }], /rotated, not deleted/],
])('delete refuses %j', (references, message) => {
  expect(() => deleting(start, references, false)).toThrow(message);
});

test('an unchanged file leaves the fog as it was', () => {
  const changed = deleting(applying(start, chain('abcd', 9)).wishes, [site('a')], true).wishes;
  expect(following(changed, FILE, FILE)).toEqual(changed);
});

test('a site taken out of the file drains, over a link that is kept for it', () => {
  const next = following(start, FILE, chain('ab', 7));
  expect(next.draining).toEqual(['c']);
  expect(networkSpecOf(next.resources).links).toEqual([
    { from: 'a', to: 'b', rttMs: 7 },
    { from: 'c', to: 'b', rttMs: 5 },
  ]);
  expect(admit(next.resources, start.resources).problems).toEqual([]);
});
