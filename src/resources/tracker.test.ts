import { expect, test } from 'vitest';
import { SiteTracker } from './tracker.ts';

const SITES = ['a', 'b', 'c'];
const WHOLE = { a: 'bc', b: 'ac', c: 'ab' };

/** `hears` gives, for each site that answered, the sites that it hears. */
function poll(tracker, nowMs, hears, { rttMs = 10, draining = [] } = {}) {
  const statuses = Object.entries(hears).map(([site, heard]) => ({
    site,
    root: 'b',
    epoch: 1,
    peers: SITES.filter((name) => name !== site).map((name) => ({
      name,
      reachable: heard.includes(name),
      rttMs,
    })),
  }));
  tracker.observe({ nowMs, graceMs: 1000, sites: SITES, draining, statuses });
  return SITES.map((site) => tracker.stateOf(site)).join(' ');
}

function after(hears, waitMs) {
  const tracker = new SiteTracker();
  poll(tracker, 0, WHOLE);
  poll(tracker, 100, hears);
  return poll(tracker, 100 + waitMs, hears);
}

test.each([
  ['a dead site, within the grace period', { a: 'b', b: 'a' }, 999, 'active active active'],
  ['a dead site, after it', { a: 'b', b: 'a' }, 1000, 'active active down'],
  ['a site that only the observer cannot reach', { a: 'bc', b: 'ac' }, 9000, 'active active active'],
  ['a site that only the observer can reach', { a: 'c', b: '', c: 'a' }, 9000, 'active down active'],
  ['one broken pair', { a: 'b', b: 'ac', c: 'b' }, 9000, 'active active active'],
  ['an observer that is cut off', {}, 9000, 'active active active'],
  ['no site hears another', { a: '', b: '', c: '' }, 9000, 'down active down'],
])('%s', (_, hears, waitMs, states) => expect(after(hears, waitMs)).toBe(states));

test('being heard starts the grace period again, and brings a site back', () => {
  const tracker = new SiteTracker();
  const gone = { a: 'b', b: 'a' };
  poll(tracker, 0, WHOLE);
  poll(tracker, 100, gone);
  poll(tracker, 900, WHOLE);
  expect(poll(tracker, 1500, gone)).toBe('active active active');
  expect(poll(tracker, 2500, gone)).toBe('active active down');
  expect(poll(tracker, 2600, WHOLE, { draining: ['a'] })).toBe('draining active active');
});

test('a site that never comes up is overdue, not down', () => {
  const tracker = new SiteTracker();
  expect(poll(tracker, 0, {})).toBe('joining joining joining');
  expect(poll(tracker, 5000, { a: '' })).toBe('active joining joining');
  expect(poll(tracker, 6000, { a: '' })).toBe('active overdue overdue');
});

test('a new observer starts from the plan', () => {
  const sites = ['down', 'active', 'joining'].map((state, index) => ({ name: SITES[index], state }));
  expect(poll(new SiteTracker({ sites }), 0, {})).toBe('down active joining');
});

test('a round trip moves only if the change lasts', () => {
  const tracker = new SiteTracker();
  let nowMs = 0;
  const run = (seconds, rttMs) => {
    for (let second = 0; second < seconds; second++, nowMs += 1000) poll(tracker, nowMs, WHOLE, { rttMs });
    return tracker.measured().map((link) => link.rttMs);
  };
  expect(run(300, 10)).toEqual([10, 10, 10]);
  expect(run(100, 80)).toEqual([10, 10, 10]);
  expect(run(100, 80)).toEqual([80, 80, 80]);
});
