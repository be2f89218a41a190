import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { isRival, startCouriers } from './couriers.ts';

beforeEach(() => vi.useFakeTimers());
afterEach(() => vi.useRealTimers());

const plan = (epoch, rest = {}) => ({
  epoch,
  term: 1,
  root: 'a',
  standby: 'b',
  sites: [{ name: 'a', peer: 'x:1' }],
  ...rest,
});

test('a plan is a rival if ours cannot have come from it', () => {
  const ours = plan(5);
  expect(isRival(plan(4), ours)).toBe(false);
  expect(isRival(plan(5, { sites: [{ peer: 'y:2', name: 'a' }] }), ours)).toBe(false);
  for (const held of [plan(6), plan(5, { keys: [] }), plan(3, { term: 2 }), plan(3, { root: 'c' })]) {
    expect(isRival(held, ours)).toBe(true);
  }
});

function setUp(held) {
  const world = { plan: plan(1), held, puts: 0, rivals: [], losses: 0, reports: [] };
  const silence = () => new Promise(() => {});
  const couriers = startCouriers({
    connect: ({ site }) =>
      site === 'silent'
        ? { plan: silence }
        : {
            plan: async () => world.held,
            putPlan: async (pushed) => {
              world.puts++;
              world.held = pushed;
              return { accepted: true };
            },
            status: async () =>
              world.held && world.losses-- <= 0
                ? { epoch: world.held.epoch }
                : Promise.reject(new Error('no plan yet')),
          },
    planFor: () => world.plan,
    intervalMs: () => 2000,
    onReport: (site) => world.reports.push(...couriers.reports(site)),
    onRival: (rival) => world.rivals.push(rival.epoch),
    signal: new AbortController().signal,
  });
  const dispatch = async (ms) => {
    couriers.dispatch(['silent', 'a'].map((site) => ({ id: site, site, external: false })));
    await vi.advanceTimersByTimeAsync(ms);
  };
  return { world, couriers, dispatch };
}

test('a plan is pushed once, at once, whatever another site does; and again to a site that lost it', async () => {
  const { world, couriers, dispatch } = setUp(undefined);
  await dispatch(60_000);
  world.plan = plan(2);
  await dispatch(1);
  expect([world.puts, couriers.reports('a')]).toEqual([2, [{ status: { epoch: 2 } }]]);
  world.held = undefined;
  await dispatch(5000);
  expect([world.puts, world.held.epoch]).toEqual([3, 2]);
});

test('one lost exchange is not reported, and two are', async () => {
  const { world, dispatch } = setUp(undefined);
  const errorsAfter = async (losses) => {
    world.losses = losses;
    await dispatch(10_000);
    return world.reports.filter(({ error }) => error).length;
  };
  expect([await errorsAfter(0), await errorsAfter(1), await errorsAfter(2)]).toEqual([0, 0, 1]);
});

test('a site that is ahead gets nothing until the plan has been raised above it', async () => {
  const { world, dispatch } = setUp(plan(40));
  await dispatch(1);
  expect([world.puts, world.rivals]).toEqual([0, [40]]);
  world.plan = plan(41);
  await dispatch(1);
  expect(world.held.epoch).toBe(41);
});
