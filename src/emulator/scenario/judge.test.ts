import { expect, test } from 'vitest';
import { makeResource } from '../../resources/resource.ts';
import { NOT_FOUND, WRONG_BYTES } from './clients.ts';
import { judge } from './judge.ts';

const read = (atMs, ms, more = {}) => ({
  atMs,
  ms,
  workload: 'w',
  operation: 'read',
  site: 'a',
  source: 'b',
  bucket: 'photos',
  ...more,
});
const READS = [
  read(0, 30),
  read(500, 50),
  read(1000, 2, { source: 'a' }),
  read(2000, 900, { error: 'timed out' }),
];
const verdicts = (expectations, requests = READS, resources = []) =>
  judge({ expectations, resources }, { requests });

test.each([
  [{ successPercent: { atLeast: 75 } }, true, 'successPercent 75% (at least 75%)'],
  [
    { failures: { atMost: 0 }, maxMs: { atMost: 50 } },
    false,
    'failures 1 (at most 0); maxMs 50.0 ms (at most 50.0 ms)',
  ],
  [
    { of: { until: 1000 }, meanMs: { above: { from: 1000, until: 3000 } } },
    true,
    'meanMs 40.0 ms (above 2.0 ms)',
  ],
  [{ localPercent: { below: { until: 1000 } } }, false, 'localPercent 33.3% (below 0%)'],
  [{ of: { from: 2000 }, p95Ms: { atMost: 1e9 } }, false, 'p95Ms - (at most 1000000000.0 ms)'],
])('%j', (expectation, met, measured) => {
  expect(verdicts([{ that: 'x', ...expectation }])[0]).toEqual({ that: 'x', met, measured });
});

test('wrong bytes always fail a run, and a 404 does unless the bucket allows it', () => {
  const isMet = (error, spec = {}) =>
    verdicts([], [read(0, 1, { error })], [makeResource('FogBucket', 'photos', spec)])[0].met;
  const local = { whenCutOff: 'local' };
  expect([isMet('timed out'), isMet(WRONG_BYTES, local), isMet(NOT_FOUND), isMet(NOT_FOUND, local)]).toEqual([
    true,
    false,
    false,
    true,
  ]);
});
