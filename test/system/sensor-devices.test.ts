// Gateways on a live fog, with the clients that devices use, and the dashboard of what those sent.
import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { ListBucketsCommand } from '@aws-sdk/client-s3';
import { encode } from 'cborg';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { startMosquitto } from '../../src/bench/sensors/mosquitto.ts';
import { Stage } from '../../src/bench/stage/stage.ts';
import { eventually, manifest } from '../support/fog.ts';
import { portOf, run, startGatewayFog } from '../support/gateway-fog.ts';
import { ALERT_RULES, filled, startPrometheus } from '../support/prometheus.ts';
import { scratchDirectory } from '../support/scratch.ts';

let fog;
let prometheus;

beforeAll(async () => {
  fog = await startGatewayFog();
  prometheus = await startPrometheus(fog.info());
});

afterAll(() => Promise.all([prometheus?.stop(), fog?.stop()]));

test('mosquitto_pub at each QoS, libcoap and HTTP all reach a reader at another site', async () => {
  for (const qos of '012')
    await fog.mqtt('mosquitto_pub', 'west', ['-q', qos, '-t', `qos${qos}/pressure`, '-m', qos]);
  const { accessKeyId, secretAccessKey } = fog.info();
  const coap = (topic, payload) =>
    run(
      'coap-client-notls',
      [
        '-m',
        'post',
        '-b',
        '256',
        '-f',
        '-',
        `${fog.site('hub').coap}/${topic}?key=${accessKeyId}:${secretAccessKey}`,
      ],
      payload,
    );
  await coap('mast/pressure', '3');
  const pack = Array.from(
    { length: 200 },
    (_, index) =>
      new Map([
        [-2, 'mast/'],
        [0, 'gust'],
        [6, 1.7e9 + index],
        [2, index],
      ]),
  );
  await coap('mast', encode(pack));
  const body = gzipSync('weather,sensor=roof pressure=4 1700000000');
  const influx = await fog.http('east', '/api/v2/write?bucket=any&precision=s', {
    body,
    headers: { 'content-encoding': 'gzip' },
  });
  expect(influx.status).toBe(204);

  await eventually(async () => expect(await fog.valuesAt('east', 'pressure')).toEqual([4, 0, 1, 2, 3]));
  await eventually(async () => expect(await fog.valuesAt('west', 'gust')).toEqual([...pack.keys()]));
  expect(await fog.sensors('get', 'Pressure', '--at', 'hub', '--to', '1d')).toEqual([
    { type: 'pressure', sensor: 'roof', site: 'east', time: '2023-11-14T22:13:20.000Z', value: 4 },
  ]);
  expect(await fog.sensors('get', 'gust', '--at', 'east', '--every', '1d')).toEqual([
    { type: 'gust', time: '2023-11-14T00:00:00.000Z', count: 200, min: 0, max: 199, mean: 99.5 },
  ]);
  expect((await fog.aws('west').send(new ListBucketsCommand())).Buckets ?? []).toEqual([]);
});

test('a payload that cannot be read is acknowledged and kept aside, and the stream goes on', async () => {
  await fog.publish('west', 'cellar/damp', '{"damp": ');
  await fog.publish('west', 'cellar/damp', '=1+1 ');
  await fog.publish('west', 'cellar/damp', '"=1+1"');
  expect(await fog.sensors('rejects', '--at', 'west')).toMatchObject([
    { payload: '=1+1 ' },
    {
      protocol: 'mqtt',
      topic: 'cellar/damp',
      payload: '{"damp": ',
      reason: expect.stringContaining('JSON'),
    },
  ]);
  await fog.flush('west');
  const csv = await fog.http('east', '/v1/sensors/latest?type=damp', { headers: { accept: 'text/csv' } });
  expect(await csv.text()).toMatch(/^type,sensor,site,time,value\r\ndamp,cellar,west,\S+,'=1\+1\r\n$/);
  expect((await fog.http('west', '/v1/publish/a', { body: ' '.repeat(2 ** 20 + 1) })).status).toBe(413);
});

test('a key reaches its own streams and no others, and nothing works without one', async () => {
  const [key, wrong] = [await fog.credentials('till'), { ...fog.info(), secretAccessKey: 'wrong' }];
  await expect(fog.publish('west', 'shop/fridge/chill', '1', wrong)).rejects.toThrow(
    'bad user name or password',
  );
  await expect(fog.publish('west', 'cellar/chill', '2', key)).rejects.toThrow('connection was lost');
  expect(
    (await run('coap-client-notls', ['-m', 'post', '-e', '3', `${fog.site('west').coap}/a/chill`])).stderr,
  ).toContain('4.01');
  expect((await fog.http('west', '/v1/publish/a/chill', { key: wrong, body: '4' })).status).toBe(401);

  const heard = fog.mqtt('mosquitto_sub', 'west', ['-t', '#', '-C', '1', '-v'], key);
  await eventually(async () => {
    await fog.publish('west', 'cellar/private', '5');
    await fog.publish('west', 'shop/fridge/chill', '{"time": 1700000000, "value": 6}', key);
    expect(heard.child.exitCode).toBe(0);
  });
  expect((await heard).stdout).toMatch(/^shop\/fridge\/chill /);
  await fog.flush('west');
  expect(await fog.valuesAt('east', 'chill')).toEqual([6]);
  expect((await (await fog.http('east', '/v1/sensors/types', { key })).json()).rows).toEqual([
    { type: 'chill' },
  ]);
  expect((await fog.http('east', '/v1/sensors/types?stream=default', { key })).status).toBe(403);
  expect(await (await fog.http('west', '/v1/rejects', { key })).json()).toEqual([]);
});

test("as a client of the user's Mosquitto, it gets what was published while it was down", async () => {
  const stage = new Stage(scratchDirectory(), new AbortController().signal);
  onTestFinished(() => stage.stopAll());
  const broker = await startMosquitto(stage);
  const send = (value) =>
    run('mosquitto_pub', [
      '-h',
      '127.0.0.1',
      '-p',
      portOf(broker.url),
      '-q',
      '1',
      '-t',
      'zigbee2mqtt/hall',
      '-m',
      JSON.stringify({ lux: value, last_seen: 1.7e12 + value }),
    ]);
  await fog.apply([manifest('FogSite', 'east', { broker: { url: broker.url } })]);
  await eventually(async () => {
    await send(1);
    expect(await fog.valuesAt('west', 'lux')).toEqual([1]);
  });
  process.kill(fog.site('east').gatewayPid, 'SIGKILL');
  for (const value of [2, 3]) await send(value);
  await eventually(() => expect(fog.site('east').gatewayPid).toBeNull());
  await fog.fault({ type: 'start', site: 'east' });
  await eventually(async () => expect(await fog.valuesAt('west', 'lux')).toEqual([1, 2, 3]));
});

test("every panel of the dashboard has data, and its figures are the gateways'", async () => {
  const { panels } = JSON.parse(readFileSync('charts/fogtree/dashboards/sensors.json', 'utf8'));
  const queries = panels.flatMap(({ title, targets = [] }) => targets.map(({ expr }) => ({ title, expr })));
  const panel = (wanted, at) =>
    prometheus.query(filled(queries.find(({ title }) => title === wanted).expr, at));
  await eventually(async () => {
    await fog.http('hub', '/v1/publish/a/b', { body: '{' });
    for (const at of ['.*', 'east']) {
      const answers = await Promise.all(queries.map(({ expr }) => prometheus.query(filled(expr, at))));
      expect(queries.filter((_, index) => answers[index].length === 0)).toEqual([]);
    }
    const { sites } = await fog.status();
    expect(await panel('Stored')).toEqual([
      { value: sites.reduce((sum, { status }) => sum + status.pinned.bytes, 0) },
    ]);
    expect((await panel('Streams')).map(({ stream }) => stream).sort()).toEqual(['default', 'shop']);
    expect((await panel('Kept aside', 'hub'))[0].value).toBeGreaterThan(0);
    expect(await panel('Kept aside', 'east')).toEqual([{ value: 0 }]);
  });
  const alertedOn = readFileSync(ALERT_RULES, 'utf8').match(/\bfogtree_gateway_\w+/g);
  expect(await prometheus.get('label/__name__/values')).toEqual(expect.arrayContaining(alertedOn));
});
