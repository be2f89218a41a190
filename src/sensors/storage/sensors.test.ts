import fc from 'fast-check';
import { expect, test } from 'vitest';
import { NOON_US, reading } from '../../../test/support/sensors.ts';
import { simulate, site } from '../../../test/support/simulated.ts';
import { makeResource } from '../../resources/resource.ts';
import { ENTRIES } from '../../store/entries.ts';
import { END_OF_TIME_US } from '../reading.ts';
import { Sensors } from './sensors.ts';

const ALL = { type: 'temperature', fromUs: 0, toUs: END_OF_TIME_US };
const HOUR = 3600;

/** Runs a script on the eight French sites, which have the stream `default`. */
const withSensors = (spec, script, more = []) =>
  simulate({ with: [makeResource('SensorStream', 'default', spec), ...more] }, async (tools) => {
    const { fog, core } = tools;
    const at = Object.fromEntries(fog.sites.map((name) => [name, new Sensors(core(name))]));
    async function collect(asking) {
      const { rows, gaps } = await asking;
      const all = [];
      for await (const batch of rows) all.push(...batch);
      return { rows: all, silent: [...gaps.sites].sort(), unread: gaps.segments };
    }
    await script({
      ...tools,
      at,
      collect,
      store: (name, ...readings) => at[name].store('default', readings).then(() => tools.sleep(1000)),
      values: async (name, query = {}) =>
        (await collect(at[name].readings({ ...ALL, ...query }))).rows.map(({ value }) => value),
      /** By the part of a key before `#`, the sites that pin something there. */
      async holders() {
        const found = {};
        for (const name of fog.sites) {
          for await (const [id, { copy }] of fog.at(name).tables.rows(ENTRIES))
            if (copy?.pinned) found[id.split(/[/#]/)[2]] = [...(found[id.split(/[/#]/)[2]] ?? []), name];
        }
        return found;
      },
    });
  });

test('readings that are late, out of order or repeated read back once each, in order, at any site', () =>
  withSensors({}, async ({ store, values, collect, at }) => {
    const all = Array.from({ length: 300 }, (_, index) => reading(`s${index % 3}`, 37 * index, index));
    const batches = fc.sample(fc.tuple(fc.constantFrom('nice', 'paris'), fc.shuffledSubarray(all)), 6);
    for (const [name, batch] of [...batches, ['rennes', all.toReversed()]]) await store(name, ...batch);
    expect(await values('toulouse')).toEqual(all.map(({ value }) => value));
    expect(await values('lyon', { sensor: 's1', fromUs: all[97].timeUs, toUs: all[106].timeUs })).toEqual([
      97, 100, 103,
    ]);

    const grouping = { everyUs: 2 * HOUR * 1e6, bySensor: false, bySite: false };
    expect((await collect(at.bordeaux.summaries(ALL, grouping))).rows).toMatchObject([
      { timeUs: NOON_US, count: 195, min: 0, max: 194, mean: 97 },
      { timeUs: NOON_US + grouping.everyUs, count: 105, min: 195, max: 299, mean: 247 },
    ]);
  }));

test("a later value replaces a site's own, and never another site's", () =>
  withSensors({}, async ({ store, collect, values, at }) => {
    await store('nice', reading('fridge', 0, 1), reading('fridge', 0, 'x', 'door'));
    await store('nice', reading('fridge', 0, 2));
    await store('paris', reading('fridge', 0, 3), reading('fridge', -HOUR, 4));
    expect(await values('lyon')).toEqual([4, 2, 3]);
    expect(await values('lyon', { site: 'paris' })).toEqual([4, 3]);
    expect((await collect(at.lyon.latest(ALL))).rows).toMatchObject([
      { site: 'nice', value: 2 },
      { site: 'paris', value: 3 },
    ]);
    expect((await collect(at.lyon.types({}))).rows).toEqual(['door', 'temperature']);
  }));

test("one hour of a type is at three sites whoever measured it, and a day's are spread over the fog", () =>
  withSensors({}, async ({ store, holders, fog }) => {
    for (const name of ['nice', 'rennes'])
      await store(name, ...Array.from({ length: 24 }, (_, hour) => reading(name, HOUR * hour, hour)));
    await fog.settle();
    const byHour = Object.values(await holders());
    expect(byHour.map((names) => [names.length, new Set(names).size])).toEqual(Array(24).fill([6, 3]));
    expect(new Set(byHour.flat()).size).toBeGreaterThan(5);
  }));

test('a summary is computed where the data is: one message, and no segment moves', () =>
  withSensors({}, async ({ store, holders, messages, collect, at, fog }) => {
    await store('nice', reading('a', 0, 1), reading('a', 1, true), reading('a', 2, 'fault'));
    const [pinned] = Object.values(await holders());
    const reader = fog.sites.find((name) => ![...pinned, 'nice', fog.plan.root].includes(name));
    await collect(at[reader].types({}));
    let answer;
    const sent = await messages(async () => {
      answer = await collect(at[reader].summaries(ALL, { bySensor: false, bySite: false }));
    });
    expect(answer.rows).toMatchObject([{ count: 3, min: 1, max: 1, mean: 1 }]);
    expect(sent).toEqual({ list: 1, 'sensors.silent': 1, 'sensors.tally': 1 });
  }));

test('a slow sensor makes one object, not one for each delivery', () =>
  withSensors({}, async ({ store, holders, values, sleep }) => {
    for (let second = 0; second < 10; second++) await store('nice', reading('a', second, second));
    expect(Object.values(await holders()).flat()).toHaveLength(6);
    await sleep(65_000);
    expect(Object.values(await holders()).flat()).toHaveLength(3);
    expect(await values('paris')).toHaveLength(10);
  }));

test('a site that dies between announcing a segment and placing it takes nothing with it that was safe', () =>
  withSensors({}, async ({ store, collect, at, fog, sleep }) => {
    const hours = Array.from({ length: 12 }, (_, hour) => HOUR * hour);
    await store('nice', ...hours.map((seconds) => reading('a', seconds, 'safe')));
    const { root } = fog.plan;
    fog.network.block(
      ['nice'],
      fog.sites.filter((name) => name !== root && name !== 'nice'),
    );
    await at.nice.store(
      'default',
      hours.map((seconds) => reading('a', seconds + 1, 'new')),
    );
    await sleep(100);
    fog.at('nice').crash();
    await sleep(5000);
    const { rows, silent, unread } = await collect(at.paris.readings(ALL));
    expect(rows.filter(({ value }) => value === 'safe')).toHaveLength(12);
    expect(unread).toBeGreaterThan(0);
    expect({ silent, unread }).toEqual({ silent: ['nice'], unread: 24 - rows.length });
  }));

test('a site that is cut off stores up to its limit and reads its own; others say that they miss it', () =>
  withSensors({ backlog: 300 }, async ({ store, collect, values, at, fog, sleep }) => {
    fog.isolate('nice');
    await sleep(5000);
    await store('nice', reading('a', 0, 1));
    await store('nice', ...[1, 2, 3].map((hour) => reading('a', HOUR * hour, 1 + hour)));
    await expect(store('nice', reading('a', 1, 9))).rejects.toThrow('is full');
    expect(await at.nice.settle()).toBe(false);
    expect(await collect(at.nice.readings(ALL))).toMatchObject({
      rows: { length: 4 },
      silent: { length: 7 },
    });
    expect(await collect(at.paris.readings(ALL))).toEqual({ rows: [], silent: ['nice'], unread: 0 });
    expect((await collect(at.paris.readings({ ...ALL, site: 'rennes' }))).silent).toEqual([]);

    fog.heal();
    await fog.settle();
    expect(await at.nice.settle()).toBe(true);
    await store('nice', reading('a', 1, 9));
    expect(await values('paris')).toEqual([1, 9, 2, 3, 4]);
  }));

test('a site that is back is still named as missing until the root has heard what it took', () =>
  withSensors({ placement: { policy: 'local' } }, async ({ store, collect, at, fog, sleep }) => {
    const typesAt = (name) => collect(at[name].types({}));
    expect(await typesAt('paris')).toMatchObject({ silent: [] });
    fog.isolate('nice');
    await sleep(5000);
    await store('nice', reading('a', 0, 1));
    // As when a long outbox drains over a slow link.
    fog.network.intercept = ({ method }) => (method === 'announce' ? 'drop' : undefined);
    fog.heal();
    await sleep(5000);
    for (const name of ['paris', 'nice']) expect(await typesAt(name)).toMatchObject({ silent: ['nice'] });
    fog.network.intercept = () => undefined;
    await fog.settle();
    expect(await typesAt('paris')).toMatchObject({ rows: ['temperature'], silent: [] });
  }));

test('without the root, every site is asked, page by page', () =>
  withSensors({}, async ({ store, collect, at, fog, sleep }) => {
    await store('nice', ...Array.from({ length: 70 }, (_, hour) => reading('a', HOUR * hour, hour)));
    await fog.settle();
    fog.at(fog.plan.root).crash();
    await sleep(5000);
    const { rows, ...gaps } = await collect(at.bordeaux.readings(ALL));
    expect(rows.map(({ value }) => value)).toEqual([...Array(70).keys()]);
    expect(gaps).toEqual({ silent: [fog.plan.root], unread: 0 });
  }));

test.each(['local', 'copies', 'ght', 'zdast', 'distance', 'adaptive'])(
  'a stream may be placed by %s',
  (policy) =>
    withSensors({ placement: { policy } }, async ({ store, values, collect, at }) => {
      for (const value of [1, 2, 3]) await store('nice', reading('a', value, value));
      expect(await at.nice.settle()).toBe(true);
      expect(await values('rennes')).toEqual([1, 2, 3]);
      expect((await collect(at.paris.latest(ALL))).rows).toMatchObject([{ value: 3 }]);
    }),
);

test('fragments outlive the origin and another site', () =>
  withSensors(
    { redundancy: { need: 2, of: 4 } },
    async ({ store, collect, at, fog, sleep }) => {
      await store('nice', ...Array.from({ length: 12 }, (_, hour) => reading('a', HOUR * hour, hour)));
      await fog.settle();
      for (const name of ['nice', 'rennes']) fog.at(name).wipe();
      await sleep(5000);
      const answer = await collect(at.paris.summaries(ALL, { bySensor: true, bySite: false }));
      expect(answer).toMatchObject({ rows: [{ sensor: 'a', count: 12, mean: 5.5 }], unread: 0 });
    },
    [site('paris', { cache: 0 })],
  ));

test('readings go once their retention has passed, and later ones do not bring them back', () =>
  withSensors({ retention: '20s' }, async ({ store, values, sleep }) => {
    await store('nice', reading('a', 0, 'old'));
    await sleep(10_000);
    await store('nice', reading('a', 1, 'new'));
    await sleep(12_000);
    expect(await values('paris')).toEqual(['new']);
  }));
