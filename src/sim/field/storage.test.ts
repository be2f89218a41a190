import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { RrnsCode } from '../../coding/rrns-code.ts';
import { nearestFirst } from '../../placement/by-name/geometry.ts';
import { mirrorsOf, uniformHash } from '../../placement/by-name/ght.ts';
import { pick, seededRandom } from '../../runtime/random.ts';
import { connectedField, Field } from './field.ts';
import { uniformLayout } from './layout.ts';
import { SCHEMES } from './schemes.ts';
import { ghtSiting } from './sitings/ght.ts';
import { localSiting } from './sitings/local.ts';
import { qnightSiting } from './sitings/qnight.ts';
import { zdastSiting } from './sitings/zdast.ts';
import { FieldStorage, MOTE_RESIDUE_BYTES } from './storage.ts';
import { widestTree } from './zigbee.ts';

const fieldOf = (seed) =>
  connectedField(uniformLayout(seededRandom(seed), 150, 50), { rangeM: 10 }, seededRandom(seed));
const texts = (data) => data.map((bytes) => Buffer.from(bytes).toString());
const SITINGS = {
  local: (field) => localSiting(field),
  ght: (field) => ghtSiting(field),
  'ght with mirrors': (field) => ghtSiting(field, { mirrorDepth: 2 }),
  qnight: (field) => qnightSiting(field, { copies: 6 }),
  zdast: (field) => zdastSiting(widestTree(field), 6),
};

describe.each(Object.keys(SITINGS))('%s', (scheme) => {
  test("gives any sensor all of a name's data, and no other's", () => {
    const field = fieldOf(1);
    const storage = new FieldStorage(field, SITINGS[scheme](field));
    const anyone = () => pick(field.random, field.sensors);
    const names = Array.from({ length: 12 }, (_, index) => `type-${index}`);
    for (const turn of [1, 2, 3])
      for (const name of names) storage.store(anyone(), name, Buffer.from(`${name}:${turn}`));
    for (const name of names)
      expect(texts(storage.retrieve(anyone(), name))).toEqual([1, 2, 3].map((turn) => `${name}:${turn}`));
    expect(storage.retrieve(anyone(), 'nothing')).toEqual([]);
  });

  test('keeps its data, by refreshing, while the first holders fail one by one', () => {
    const field = fieldOf(2);
    const storage = new FieldStorage(field, SITINGS[scheme](field));
    for (const holder of storage.store(field.sensors[0], 'name', Buffer.from('kept')).slice(0, 6)) {
      field.setLive(holder, false);
      storage.refresh(1);
    }
    expect(texts(storage.retrieve(field.largestPart()[0], 'name'))).toEqual(['kept']);
  });
});

test('Q-NiGHT hires as many sensors as it is asked to, however far it must look', () => {
  const property = fc.property(
    fc.nat(3),
    fc.integer({ min: 1, max: 200 }),
    fc.string(),
    (seed, copies, name) => {
      const field = fieldOf(seed);
      const holders = qnightSiting(field, { copies }).spread(field.sensors[0], name);
      expect(new Set(holders).size).toBe(Math.min(copies, field.sensors.length));
    },
  );
  fc.assert(property, { numRuns: 30 });
});

test('with structured replication, a datum goes only to the nearest mirror', () => {
  const field = fieldOf(1);
  const siting = ghtSiting(field, { mirrorDepth: 1 });
  const mirrors = mirrorsOf(uniformHash('name', field.area), field.area, 1);
  const homes = mirrors.map((mirror) => nearestFirst(field.sensors, mirror)[0]);
  expect(new Set(homes).size).toBe(4);
  expect(homes.map((home) => siting.spread(home, 'name')[0].id)).toEqual(homes.map(({ id }) => id));
});

test('along a spur, the perimeter passes a sensor twice, and it keeps the datum once unless told otherwise', () => {
  const layout = {
    area: { x: 0, y: 0, width: 2, height: 1 },
    positions: [0, 1, 2].map((x) => ({ x, y: 0 })),
  };
  const field = new Field(layout, { rangeM: 1 }, seededRandom(1));
  const holders = (keep) =>
    ghtSiting(field, { keep })
      .spread(field.sensors[0], 'name')
      .map(({ id }) => id)
      .sort();
  expect(holders(undefined)).toEqual([0, 1, 2]);
  expect(holders('each-pass')).toEqual([0, 1, 1, 2]);
});

test('Z-DaSt loses the data of the sensors that the ZigBee tree has no place for, and no other', () => {
  const field = connectedField(uniformLayout(seededRandom(1), 500, 130), { rangeM: 10 }, seededRandom(1));
  const { devices } = widestTree(field);
  const batch = new Map([
    ['name', new Map(field.sensors.map((sensor) => [sensor, Buffer.from(`${sensor.id}`)]))],
  ]);
  const [coordinator] = devices.keys();
  const collected = texts(SCHEMES.zdast(field, { copies: 3 })(batch)(coordinator, 'name'));
  expect(devices.size).toBeLessThan(field.sensors.length);
  expect(collected).toEqual(field.sensors.filter((sensor) => devices.has(sensor)).map(({ id }) => `${id}`));
});

test('fragments take a fraction of the memory, and decode until too few moduli are left', () => {
  const field = fieldOf(1);
  const code = new RrnsCode(3, 15, MOTE_RESIDUE_BYTES);
  const storage = new FieldStorage(field, qnightSiting(field, { copies: 12 }), { code });
  const holders = storage.store(field.sensors[0], 'name', Buffer.from('ten bytes!'));
  const sink = field.sensors.find((sensor) => !holders.includes(sensor));
  expect(holders.map((sensor) => storage.memoryOf(sensor).usedBytes)).toEqual(Array(12).fill(4));
  for (const sensor of holders.slice(0, 4)) field.setLive(sensor, false);
  expect(texts(storage.retrieve(sink, 'name'))).toEqual(['ten bytes!']);
  for (const sensor of holders.slice(0, 10)) field.setLive(sensor, false);
  expect(storage.retrieve(sink, 'name')).toEqual([]);
});
