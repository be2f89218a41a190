import { describe, expect, test } from 'vitest';
import { seededRandom } from '../../runtime/random.ts';
import { startFeed } from './feed.ts';
import { uniformLayout } from './layout.ts';
import { SCHEMES } from './schemes.ts';

describe.each(Object.keys(SCHEMES))('a feed by %s', (scheme) => {
  const start = (options) =>
    startFeed({
      layout: uniformLayout(seededRandom(3), 30, 25),
      rangeM: 10,
      scheme,
      random: seededRandom(3),
      ...options,
    });
  const keysOf = ({ readings }) => readings.map(({ type, sensor }) => `${type} ${sensor}`);

  test("brings every live sensor's readings to the sink, once each", () => {
    const feed = start({});
    const round = feed.collect(0);
    expect([round.sensed, round.readings.length, new Set(keysOf(round)).size]).toEqual([90, 90, 90]);
    expect(round.traffic.sends).toBeGreaterThan(90);
    for (const { value } of round.readings.filter(({ type }) => type === 'temperature'))
      expect(Math.abs(value - 10)).toBeLessThan(2.3);
    feed.field.setLive(feed.field.sensors[0], false);
    expect(keysOf(feed.collect(1)).sort()).toEqual(
      keysOf(round)
        .filter((key) => !key.endsWith(' 1'))
        .sort(),
    );
  });

  test('makes up nothing when the radio loses most frames, or no sensor is left', () => {
    const feed = start({ loss: 0.9 });
    const keys = keysOf(feed.collect(0));
    expect([...new Set(keys)].filter((key) => /^[a-z]+ ([12]?\d|30)$/.test(key))).toEqual(keys);
    for (const sensor of feed.field.sensors) feed.field.setLive(sensor, false);
    expect(feed.collect(1)).toMatchObject({ readings: [], sensed: 0 });
  });
});
