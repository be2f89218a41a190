// Traces replayed into a live fog, and read back at other sites. The last test destroys a site.
import { existsSync, readFileSync, rmSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { eventually } from '../support/fog.ts';
import { startGatewayFog } from '../support/gateway-fog.ts';

const INTEL_LAB = '../shared/data/sensors/data_small2.txt';
const SUTHAHARAN = '../shared/data/sensors/suthaharan-single-hop.csv';
const OWN_TRACE = 'test/fixtures/traces/lab.txt';
const LAB_TYPES = ['temperature', 'humidity', 'light', 'voltage'];

let fog;

beforeAll(async () => {
  fog = await startGatewayFog();
});

afterAll(() => fog?.stop());

/** What a trace with the Intel Lab's columns says of one type, read without the product's code. */
const truthOf = (file, type) =>
  readFileSync(file, 'utf8')
    .split('\n')
    .map((line) => line.split(' '))
    .filter((cells) => cells[4 + LAB_TYPES.indexOf(type)])
    .map(([date, time, , sensor, ...values]) =>
      [`${date}T${time.padEnd(15, '0')}`, sensor, Number(values[LAB_TYPES.indexOf(type)])].join(' '),
    );
const traces = [OWN_TRACE];

async function expectTraces() {
  for (const type of LAB_TYPES) {
    const { rows } = await fog.ask('east', `readings?type=${type}&site=west&to=2005-01-01`);
    const read = rows.map(({ time, sensor, value }) =>
      [time.slice(0, -1).padEnd(26, '0'), sensor, value].join(' '),
    );
    expect(read.sort()).toEqual(traces.flatMap((file) => truthOf(file, type)).sort());
  }
}

test('a trace that is replayed twice at one site reads back once, and exactly, at another', async () => {
  for (const _ of [1, 2])
    expect(await fog.sensors('replay', OWN_TRACE, '--at', 'west')).toMatchObject({
      readings: 16,
      sensors: 3,
      placed: true,
    });
  await expectTraces();
});

test.skipIf(!existsSync(INTEL_LAB))(
  "so does the Intel Lab's, in which mote 28's voltage is still a voltage",
  async () => {
    expect(await fog.sensors('replay', INTEL_LAB, '--at', 'west')).toMatchObject({
      readings: 1812,
      sensors: 54,
    });
    traces.push(INTEL_LAB);
    await expectTraces();
    const range = 'sensor=28&from=2004-02-28&to=2004-02-29';
    expect((await fog.ask('east', `readings?type=voltage&${range}`)).rows[0].value).toBe(2.86918);
    expect((await fog.ask('east', `readings?type=light&${range}`)).rows).toEqual([]);
  },
);

test.skipIf(!existsSync(SUTHAHARAN))("and Suthaharan's, which has no times", async () => {
  await fog.sensors(
    'replay',
    SUTHAHARAN,
    '--at',
    'hub',
    '--start',
    '2010-05-09',
    '--every',
    '5s',
    '--types',
    'humidity',
  );
  expect((await fog.ask('east', 'summary?type=humidity&site=hub')).rows).toMatchObject([
    { time: '2010-05-09T00:00:05.000Z', count: 18_914 },
  ]);
});

test('and they still do once the site that took them, and stores them too, is destroyed', async () => {
  await fog.settled();
  expect(
    await fog.metric('west', 'fogtree_bucket_pinned_bytes', (labels) => labels.includes('default')),
  ).toBeGreaterThan(0);
  await fog.fault({ type: 'kill', site: 'west' });
  rmSync(fog.site('west').dir, { recursive: true });
  await expectTraces();
  await eventually(async () => {
    const strict = await fog.cli(['sensors', 'get', 'light', '--at', 'hub', '--summary', '--complete']);
    expect(strict).toMatchObject({
      code: 1,
      stderr: 'error: the answer may be incomplete: west cannot be reached\n',
    });
  });
});
