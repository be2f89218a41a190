import fc from 'fast-check';
import { Counter, Histogram, Registry } from 'prom-client';
import { expect, test } from 'vitest';
import { METRICS } from './metrics.ts';
import { Tally } from './tally.ts';

const label = fc.constantFrom('a', 'b', 'a "quoted"\\\n');
const events = fc.array(fc.tuple(label, label, fc.constantFrom(0, 0.001, 0.0015, 3, 60, 61)));

test.each([
  [METRICS.lookupSeconds, Histogram, 'observe'],
  [METRICS.s3Requests, Counter, 'inc'],
  [METRICS.evictedBytes, Counter, 'inc'],
])("$0.name is scraped as the library's own would be", async (spec, Kind, record) => {
  await fc.assert(
    fc.asyncProperty(events, async (events) => {
      const [ours, theirs] = [new Registry(), new Registry()];
      const [tally, metric] = [new Tally(spec), new Kind({ ...spec, registers: [theirs] })];
      ours.registerMetric(tally);
      for (const [first, second, value] of events) {
        const labels = [first, second].slice(0, spec.labelNames.length);
        labels.reduce((series, label) => series.of(label), tally).add(value);
        metric.labels(...labels)[record](value);
      }
      const linesOf = async (registry) => (await registry.metrics()).split('\n').sort();
      expect(await linesOf(ours)).toEqual(await linesOf(theirs));
    }),
  );
});
