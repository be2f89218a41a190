import { expect, test, vi } from 'vitest';
import { audit } from './audit.ts';
import { Writes } from './writes.ts';

test('the audit finds disagreement and lost writes, and lets a write that overlapped or failed win', async () => {
  const writes = new Writes();
  const write = (fromMs, untilMs) =>
    Object.assign(writes.begin('photos/cat', 16, fromMs), { acknowledgedAtMs: untilMs });
  const [first, failed, overlapping, last] = [
    write(0, 10),
    write(20, Infinity),
    write(90, 200),
    write(100, 110),
  ];
  const scenario = {
    resources: [],
    workloads: [{ bucket: { name: 'photos', writtenAt: 'a' }, sites: ['b'] }],
  };
  const findings = async (a, b) => {
    const send = async ({ site }) => (site === 'a' ? { saw: a } : b ? { saw: b } : { error: 'timed out' });
    const requests = [{ operation: 'write', bucket: 'photos', key: 'cat' }];
    vi.useFakeTimers();
    const auditing = audit(scenario, requests, { send, writes }, new AbortController().signal);
    vi.runAllTimers().useRealTimers();
    return (await auditing).findings;
  };
  for (const winner of [failed, overlapping, last]) expect(await findings(winner, winner)).toEqual([]);
  expect(await findings(first, first)).toEqual(['photos/cat has lost an acknowledged write']);
  expect(await findings(last, overlapping)).toEqual(['photos/cat differs between a and b']);
  expect(await findings(last, undefined)).toEqual(['photos/cat at b: timed out']);
});
