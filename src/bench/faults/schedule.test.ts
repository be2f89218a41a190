import fc from 'fast-check';
import { expect, test } from 'vitest';
import { seededRandom } from '../../runtime/random.ts';
import { drawSchedule, faultsOf } from './schedule.ts';

test('a seed gives one schedule, with every fault asked for, and each partition parts its victim', () => {
  const run = fc.tuple(fc.nat(), fc.integer({ min: 2, max: 9 }), fc.nat(120), fc.nat(30));
  fc.assert(
    fc.property(run, ([seed, siteCount, kills, partitions]) => {
      const sites = Array.from({ length: siteCount }, (_, index) => `s${index}`);
      const draw = () => drawSchedule(seededRandom(seed), sites, { kills, partitions, wipes: 0 });
      const rounds = draw();
      expect(rounds).toEqual(draw());
      expect(rounds.flatMap((round) => round.kills)).toHaveLength(kills);
      const faults = rounds.flatMap(({ partition }) => (partition ? faultsOf(partition, 's0', sites) : []));
      expect(faults).toHaveLength(partitions);
      for (const { isolated, cuts } of faults) {
        expect([...isolated, ...cuts.flat()]).toContain('s0');
        expect(cuts.filter(([a, b]) => a === b)).toEqual([]);
      }
    }),
    { numRuns: 30 },
  );
});
