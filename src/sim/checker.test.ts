// Histories written out by hand, for rules that no sabotage of a trial breaks.
import { expect, test } from 'vitest';
import { check } from './checker.ts';

const BUCKET = { name: 'data', placement: { acknowledge: 'disk' } };
const call = { site: 'ajax', bucket: 'data', key: 'a', atMs: 0 };
const put = { ...call, kind: 'write', etag: '1x1', version: '1' };
const read = { ...put, kind: 'read', intact: true };
const refused = { ...call, kind: 'write', etag: '2x1', error: 'unavailable' };
const loss = { kind: 'loss', site: 'ajax', how: 'wiped', homeOf: [] };

/** Each happens after the one before has ended. */
function brokenBy(happenings, bucket = BUCKET) {
  const timed = happenings.map((one, index) => ({ ...one, start: 2 * index + 1, end: 2 * index + 2 }));
  return check(timed, [bucket]).map(({ rule }) => rule);
}

test('a read must have the bytes of a write', () => {
  expect(brokenBy([put, read])).toEqual([]);
  expect(brokenBy([put, { ...read, intact: false }])).toEqual(['promise 6']);
  expect(brokenBy([read, put])).toEqual(['promise 6']);
});

test('an object may be called lost only once a disk has been', () => {
  const lost = { ...call, kind: 'read', intact: true, error: 'lost' };
  expect(brokenBy([put, lost, loss])).toEqual(['errors']);
  expect(brokenBy([put, loss, lost])).toEqual([]);
});

test('a site that knows a global bucket may not refuse a plain write for want of the network', () => {
  expect(brokenBy([put, refused])).toEqual(['promise 4']);
  expect(brokenBy([loss, put, refused])).toEqual(['promise 4']);
  expect(brokenBy([put, loss, refused])).toEqual([]);
  expect(brokenBy([put, { ...refused, condition: { ifAbsent: true } }])).toEqual([]);
  expect(brokenBy([put, { ...refused, message: 'ajax is being removed' }])).toEqual([]);
  for (const dependent of [{ home: 'bern' }, { placement: { acknowledge: 'placed' } }])
    expect(brokenBy([put, refused], { ...BUCKET, ...dependent })).toEqual([]);
});
