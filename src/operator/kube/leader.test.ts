// Elections on a virtual clock, over a store that can cut a candidate off.
import { once } from 'node:events';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { systemClock } from '../../runtime/clock.ts';
import { silentLog } from '../../runtime/log.ts';
import { ApiError } from './api.ts';
import { campaign } from './leader.ts';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

function setUp() {
  const world = { lease: undefined, leaders: new Set(), mostLeaders: 0, cutOff: new Set() };
  const write = (lease) => {
    if (lease.metadata.resourceVersion !== world.lease?.metadata.resourceVersion)
      throw new ApiError(409, 'conflict');
    const resourceVersion = String(Number(lease.metadata.resourceVersion ?? 0) + 1);
    world.lease = { ...lease, metadata: { ...lease.metadata, resourceVersion } };
  };
  function stand(identity, skewMs = 0) {
    const reach = (action) => async (_, lease) =>
      world.cutOff.has(identity) ? new Promise(() => {}) : action(lease);
    const stop = new AbortController();
    campaign({
      api: { get: reach(() => world.lease), create: reach(write), replace: reach(write) },
      name: 'lease',
      identity,
      leaseSeconds: 15,
      clock: { ...systemClock, wallMs: () => Date.now() + skewMs },
      log: silentLog,
      signal: stop.signal,
      async lead(term) {
        world.mostLeaders = Math.max(world.mostLeaders, world.leaders.add(identity).size);
        await once(term, 'abort');
        world.leaders.delete(identity);
      },
    });
    return stop;
  }
  const leadersAfter = async (seconds) => {
    await vi.advanceTimersByTimeAsync(seconds * 1000);
    expect(world.mostLeaders).toBe(1);
    return [...world.leaders];
  };
  return { world, stand, leadersAfter };
}

test("one leads and goes on leading, though a rival's clock is an hour ahead", async () => {
  const { world, stand, leadersAfter } = setUp();
  stand('a');
  stand('b', 3_600_000);
  expect(await leadersAfter(120)).toEqual(['a']);
  expect(world.lease.spec.leaseTransitions).toBe(0);
  for (const time of ['acquireTime', 'renewTime']) expect(world.lease.spec[time]).toMatch(/:\d\d\.\d{6}Z$/);
});

test('a leader that is cut off stops before its rival starts, and stands again later', async () => {
  const { world, stand, leadersAfter } = setUp();
  stand('a');
  const b = stand('b');
  await leadersAfter(5);
  world.cutOff.add('a');
  expect(await leadersAfter(11)).toEqual([]);
  expect(await leadersAfter(9)).toEqual(['b']);
  world.cutOff.clear();
  expect(await leadersAfter(30)).toEqual(['b']);
  b.abort();
  // Sooner than the lease runs out, since it was handed back.
  expect(await leadersAfter(3)).toEqual(['a']);
  expect(world.lease.spec.leaseTransitions).toBe(2);
});
