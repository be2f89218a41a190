import fc from 'fast-check';
import { expect, test } from 'vitest';
import { HybridClock, millisecondsOf, tickAt } from './hybrid-clock.ts';

function clockAt(time) {
  return new HybridClock({
    wallMs: () => time.wall,
    monotonicMs: () => time.monotonic,
    after: () => () => {},
  });
}

test('ticks rise past all that were made or seen, whatever the wall clock does', () => {
  const steps = fc.array(
    fc.record({ wall: fc.nat(50), seenMs: fc.nat(50), seenCounter: fc.constantFrom(0, 3, 0xffff) }),
  );
  fc.assert(
    fc.property(steps, (steps) => {
      const time = { wall: 0, monotonic: 0 };
      const clock = clockAt(time);
      let last = '';
      for (const { wall, seenMs, seenCounter } of steps) {
        time.wall = wall;
        clock.observe(tickAt(seenMs, seenCounter));
        const tick = clock.tick();
        expect(tick > last && tick > tickAt(seenMs, seenCounter)).toBe(true);
        last = tick;
      }
    }),
  );
});

test('a slow site keeps pace with a fast one that it has heard from', () => {
  const time = { wall: 1_000, monotonic: 0 };
  const clock = clockAt(time);
  clock.observe(tickAt(601_000));
  time.wall += 2_000;
  time.monotonic += 2_000;
  expect(millisecondsOf(clock.tick())).toBe(603_000);
});
