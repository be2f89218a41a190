import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { boundsOf, squaredDistance } from '../../placement/by-name/geometry.ts';
import { PLANARISATIONS } from '../../placement/by-name/planar.ts';
import { pick, seededRandom } from '../../runtime/random.ts';
import { connectedField, Field } from './field.ts';
import { Gpsr, TURNS } from './gpsr.ts';
import { uniformLayout } from './layout.ts';
import { blockSize, ZigBee } from './zigbee.ts';

const layoutOf = (positions) => ({ area: boundsOf(positions), positions });
const line = (count) => layoutOf(Array.from({ length: count }, (_, x) => ({ x, y: 0 })));

/** Whole numbers give what random positions never do: ties, sensors in a line, and four on a circle. */
const lattices = fc
  .uniqueArray(fc.nat(63), { minLength: 1, maxLength: 50, size: 'max' })
  .map((cells) => layoutOf(cells.map((cell) => ({ x: cell % 8, y: cell >> 3 }))));
const scatters = fc.nat().map((seed) => uniformLayout(seededRandom(seed), 45, 8));
const fields = fc
  .tuple(fc.oneof(lattices, scatters), fc.constantFrom(1, 1.5, 2, 3))
  .map(([layout, rangeM]) => connectedField(layout, { rangeM }, seededRandom(1)));
const routings = fc.record({
  planarisation: fc.constantFrom(...PLANARISATIONS),
  turn: fc.constantFrom(...TURNS),
});

describe('the radio', () => {
  test('reaches the live sensors in range, and counts every frame', () => {
    const field = new Field(line(5), { rangeM: 2 }, seededRandom(1));
    const [a, b, c, d] = field.sensors;
    expect(field.broadcast(a)).toEqual([b, c]);
    expect(field.cost(() => expect(field.send(b, d)).toBe(true))).toEqual({
      sends: 1,
      receives: 1,
      overheard: 2,
    });
    expect(field.cost(() => expect(field.send(a, d)).toBe(false))).toEqual({
      sends: 4,
      receives: 0,
      overheard: 8,
    });
    field.setLive(b, false);
    expect([field.broadcast(a), field.broadcast(b), field.send(a, b)]).toEqual([[c], [], false]);
    expect([a.sends, c.receives]).toEqual([10, 2]);
    expect(field.signalDbm(a, b) - field.signalDbm(a, c)).toBeCloseTo(6.02);
  });

  test('loses a unicast frame only if all four attempts fail', () => {
    const field = new Field(line(2), { rangeM: 1, loss: 0.5 }, seededRandom(1));
    const [a, b] = field.sensors;
    const share = (arrives) => Array.from({ length: 4000 }, arrives).filter(Boolean).length / 4000;
    expect(share(() => field.broadcast(a).length)).toBeCloseTo(0.5, 1);
    expect(Math.abs(share(() => field.send(a, b)) - 15 / 16)).toBeLessThan(0.015);
  });
});

describe('GPSR', () => {
  test('delivers between any two sensors of a connected field', () => {
    const property = fc.property(fields, routings, (field, options) => {
      const { carry } = new Gpsr(field, options);
      return field.sensors.every((from) => field.sensors.every((to) => carry(from, to)));
    });
    fc.assert(property, { numRuns: 150 });
  });

  test('takes a packet for any point to the nearest sensor, from everywhere', () => {
    const coordinate = fc.integer({ min: -8, max: 24 }).map((halves) => halves / 2);
    const property = fc.property(fields, routings, coordinate, coordinate, (field, options, x, y) => {
      const gpsr = new Gpsr(field, options);
      const [home] = field.sensors.toSorted(
        (a, b) => squaredDistance(a, { x, y }) - squaredDistance(b, { x, y }),
      );
      return field.sensors.every((from) => gpsr.route(from, { x, y }) === home);
    });
    fc.assert(property, { numRuns: 400 });
  });

  test('goes round sensors that fail, and gives up on those cut off', () => {
    const field = connectedField(uniformLayout(seededRandom(2), 120, 10), { rangeM: 1.6 }, seededRandom(2));
    const { carry } = new Gpsr(field);
    while (field.live.length > 40) {
      field.setLive(pick(field.random, field.live), false);
      const [from] = field.live;
      expect(field.live.filter((to) => carry(from, to)).length).toBe(field.hopsFrom(from).size);
    }
  });

  test('with the enhanced turn, takes the shorter way along the edge of the field', () => {
    // A square's rim, with a tower on each corner of its top. From the top of one, the other is just across.
    const side = Array.from({ length: 10 }, (_, step) => step);
    const rim = side.flatMap((at) => [
      [at, 0],
      [10, at],
      [10 - at, 10],
      [0, 10 - at],
    ]);
    const towers = [11, 12, 13].flatMap((y) => [
      [0, y],
      [10, y],
    ]);
    const field = new Field(
      layoutOf([...rim, ...towers].map(([x, y]) => ({ x, y }))),
      { rangeM: 1 },
      seededRandom(1),
    );
    const [west, east] = field.sensors.slice(-2);
    const hops = (turn) => {
      const { carry } = new Gpsr(field, { turn });
      return [field.cost(() => carry(west, east)).sends, field.cost(() => carry(east, west)).sends];
    };
    expect(hops('enhanced')).toEqual([16, 16]);
    expect(Math.max(...hops('right'))).toBeGreaterThan(30);
  });
});

describe('ZigBee', () => {
  const crowd = (count) =>
    new Field(uniformLayout(seededRandom(1), count, 1), { rangeM: 2 }, seededRandom(1));

  test("gives out the addresses of the thesis's figure 3.21", () => {
    const shape = { routers: 2, endDevices: 2, depth: 4 };
    const devices = [...new ZigBee(crowd(40), shape).devices.values()];
    const childrenOf = (address) =>
      devices.find((each) => each.address === address).children.map((each) => each.address);
    expect([blockSize(shape), devices.length]).toEqual([29, 29]);
    expect([0, 1, 2, 12].map(childrenOf)).toEqual([[1, 14, 27, 28], [2, 7, 12, 13], [3, 4, 5, 6], []]);
  });

  test('routes to the device at an address, or else the next, before and after failures', () => {
    const shapes = fc.record({
      routers: fc.integer({ min: 1, max: 3 }),
      endDevices: fc.nat(2),
      depth: fc.integer({ min: 1, max: 4 }),
    });
    const property = fc.property(
      fields,
      shapes,
      fc.array(fc.nat(), { maxLength: 3 }),
      (field, shape, failing) => {
        const network = new ZigBee(field, shape);
        for (const index of failing)
          if (field.live.length > 1) field.setLive(field.live[index % field.live.length], false);
        network.maintain();
        const devices = [...network.devices.values()].sort((a, b) => a.address - b.address);
        expect(new Set(devices.map(({ address }) => address)).size).toBe(devices[0].count);
        for (let address = 0; address < network.addresses; address++) {
          const next = devices.find((device) => device.address >= address) ?? devices[0];
          if (!devices.every((from) => network.route(from, address) === next)) return false;
        }
        return devices.every(({ sensor }) => sensor.up);
      },
    );
    fc.assert(property, { numRuns: 100 });
  });
});
