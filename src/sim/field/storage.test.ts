import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { RrnsCode } from '../../coding/rrns-code.ts';
import { nearestFirst } from '../../placement/by-name/geometry.ts';
import { mirrorsOf, uniformHash } from '../../placement/by-name/ght.ts';
import { pick, seededRandom } from '../../runtime/random.ts';
import { chanceOfDecoding, chanceOfEnough, neighbourhoodSizes } from './decoding-chance.ts';
import { startFeed } from './feed.ts';
import { connectedField, Field } from './field.ts';
import { uniformLayout } from './layout.ts';
import { Memory } from './memory.ts';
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

test('a full memory drops its oldest items, and never takes one that cannot fit', () => {
  const memory = new Memory(10);
  for (const [serial, sizeBytes] of [4, 4, 11, 4].entries())
    memory.keep({ name: `name-${serial}`, serial, bytes: new Uint8Array(sizeBytes) });
  expect(memory.items.map(({ serial }) => serial)).toEqual([1, 3]);
  expect([memory.usedBytes, memory.offeredBytes, memory.named('name-0')]).toEqual([8, 23, []]);
  memory.keep({ name: 'name-3', serial: 4, bytes: new Uint8Array(4) });
  expect([memory.named('name-1').length, memory.named('name-3').length]).toEqual([0, 2]);
});

test("the chance of decoding has the thesis's values", () => {
  expect(chanceOfEnough(8, { need: 5, of: 15 })).toBeCloseTo(0.977218, 6);
  expect(chanceOfEnough(5, { need: 3, of: 15 })).toBeCloseTo(0.995832, 6);
  expect(chanceOfDecoding([0, 0, 0.5, 0.5], 1, { need: 2, of: 4 })).toBe(0.5 * 0.75);
  expect(neighbourhoodSizes(3, 0.5).map((chance) => chance.toFixed(9))).toEqual(
    [0, 0.25, 0.5, 0.25].map((each) => each.toFixed(9)),
  );
});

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
