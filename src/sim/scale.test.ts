import { expect, test } from 'vitest';
import { measureScale } from './scale.ts';

test('in a star the root keeps one record an object, and a read takes at most three messages', async () => {
  const sites = Array.from({ length: 12 }, (_, index) => ({ name: `s${index}` }));
  const links = sites.slice(1).map(({ name }) => ({ from: 's0', to: name, rttMs: 10 }));
  const censuses = await measureScale(
    { sites, links, routing: 'shortest' },
    [3, 30],
    new AbortController().signal,
  );
  expect(censuses.map(({ recordsAtRoot }) => recordsAtRoot)).toEqual([3, 30]);
  expect(censuses[1].lookupMessagesPerRead).toBeGreaterThanOrEqual(2);
  expect(censuses[1].lookupMessagesPerRead).toBeLessThanOrEqual(3);
});
