import fc from 'fast-check';
import { expect, test } from 'vitest';
import { seededRandom } from '../../runtime/random.ts';
import { Scheduler } from '../scheduler.ts';
import { DistanceStorage } from './distance.ts';
import { connectedField, Field } from './field.ts';
import { uniformLayout } from './layout.ts';

const DATUM = new Uint8Array(10);

function storageOn(field, options) {
  const scheduler = new Scheduler();
  const storage = new DistanceStorage(field, scheduler, options);
  return {
    storage,
    store(sensor, name) {
      storage.store(sensor, name, DATUM);
      scheduler.exhaust();
    },
    hopsTo(name, sensor) {
      let hops;
      storage.retrieve(sensor, name, (reply) => (hops = reply.hops));
      scheduler.exhaust();
      return hops;
    },
    holders: (name) => field.sensors.filter((sensor) => storage.datumAt(sensor, name)).map(({ id }) => id),
  };
}

function line(count) {
  const positions = Array.from({ length: count }, (_, index) => ({ x: 9 * index, y: 0 }));
  return new Field(
    { area: { x: 0, y: 0, width: 9 * count, height: 1 }, positions },
    { rangeM: 10 },
    seededRandom(1),
  );
}

test('every sensor that hears of an item has a copy within the set hops, and Pampa spares most a frame', () => {
  fc.assert(
    fc.property(fc.nat(), fc.integer({ min: 1, max: 4 }), (seed, hops) => {
      const random = seededRandom(seed);
      const field = connectedField(uniformLayout(random, 100, 1500, 500), { rangeM: 250 }, random);
      const { store, holders } = storageOn(field, { hops, memoryBytes: 10 });
      store(field.sensors[0], 'a');
      const holding = holders('a');
      for (const sensor of field.sensors.filter(({ receives }) => receives > 0)) {
        const near = [...field.hopsFrom(sensor)].filter(([, count]) => count <= hops);
        expect(near.some(([{ id }]) => holding.includes(id))).toBe(true);
      }
      expect(field.traffic.sends).toBeLessThan(50);
    }),
    { numRuns: 15 },
  );
});

test('an item that was evicted is found by a flood, and leaves a corrective copy', () => {
  const field = line(8);
  const { storage, store, hopsTo, holders } = storageOn(field, { hops: 2, memoryBytes: 10 });
  store(field.sensors[0], 'a');
  expect(holders('a')).toEqual([0, 3, 6]);
  expect([hopsTo('a', field.sensors[7]), storage.floods]).toEqual([1, 0]);
  store(field.sensors[0], 'b');
  expect([holders('a'), holders('b')]).toEqual([[0], [0, 3, 6]]);
  expect([hopsTo('a', field.sensors[7]), storage.floods]).toEqual([7, 1]);
  expect([holders('a'), hopsTo('a', field.sensors[7]), hopsTo('none', field.sensors[7])]).toEqual([
    [0, 7],
    0,
    undefined,
  ]);
});

test('a sensor that has failed is charged no frames', () => {
  const field = connectedField(uniformLayout(seededRandom(1), 10, 10), { rangeM: 10 }, seededRandom(1));
  const { storage, store } = storageOn(field, { hops: 2, memoryBytes: 100 });
  field.setLive(field.sensors[0], false);
  store(field.sensors[0], 'name');
  expect(storage.frames.registration).toBe(0);
});
