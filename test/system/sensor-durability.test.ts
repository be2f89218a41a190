// What a gateway has acknowledged is not lost when it is killed, or when its site is cut off or removed.
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { publishUntil } from '../../src/bench/sensors/publishers.ts';
import { eventually, manifest, THREE_SITES, topology } from '../support/fog.ts';
import { startGatewayFog } from '../support/gateway-fog.ts';

let fog;

beforeAll(async () => {
  fog = await startGatewayFog();
});

afterAll(() => fog?.stop());

test('a gateway that is killed under load loses nothing', async () => {
  const { accessKeyId: username, secretAccessKey: password } = fog.info();
  const { mqtt: url, gatewayPid } = fog.site('west');
  const load = {
    url,
    username,
    password,
    type: 'load',
    clients: 8,
    window: 20,
    signal: AbortSignal.timeout(60_000),
  };
  let left = 5000;
  const acknowledged = await publishUntil(load, (count) => {
    if (left > 0 && left <= count) process.kill(gatewayPid, 'SIGKILL');
    left -= count;
  });
  expect(left).toBeLessThanOrEqual(0);
  await eventually(async () =>
    expect((await fog.status()).problems).toContain('the gateway of west is stopped'),
  );
  await fog.fault({ type: 'start', site: 'west' });
  await fog.flush('west');
  const { rows } = await fog.ask('east', 'readings?type=load');
  for (const [client, count] of acknowledged.entries()) {
    const values = rows.filter(({ sensor }) => sensor === `load/${client}`).map(({ value }) => value);
    expect(values.slice(0, count)).toEqual([...Array(count).keys()]);
  }
});

test('a site that is cut off takes readings up to its limit, then pushes back, and loses none', async () => {
  await fog.fault({ type: 'isolate', site: 'west' });
  onTestFinished(() => fog.fault({ type: 'heal' }));
  const taken = [];
  const send = (hour) =>
    fog.http('west', '/v1/publish/shop/till/sales', {
      body: JSON.stringify({ time: 1.7e9 + 3600 * hour, value: hour }),
    });
  // The gateway's backlog may fill for a moment before the site's has, so a refusal must last.
  await eventually(async () => {
    await fog.http('west', '/v1/flush', { body: '' });
    const { status } = await send(taken.length);
    if (status === 200) taken.push(taken.length);
    expect(status).toBe(503);
  });
  expect(taken.length).toBeGreaterThan(20);
  await expect(fog.publish('west', 'shop/till/sales', '0')).rejects.toThrow('connection was lost');
  await eventually(async () =>
    expect(await fog.ask('east', 'readings?type=sales')).toEqual({
      rows: [],
      complete: false,
      missing: { sites: ['west'], segments: 0 },
    }),
  );
  const own = await fog.cli(['sensors', 'get', 'sales', '--at', 'west', '--json']);
  expect(JSON.parse(own.stdout)[0]).toMatchObject({ site: 'west', value: 0 });
  expect(own).toMatchObject({
    code: 0,
    stderr: expect.stringContaining('incomplete: east, hub cannot be reached'),
  });

  await fog.fault({ type: 'heal' });
  await eventually(async () => expect(await fog.valuesAt('east', 'sales')).toEqual(taken));
  expect((await send(taken.length)).status).toBe(200);
});

test('a site that is removed under load first passes on all that its gateway acknowledged', async () => {
  const network = topology([...THREE_SITES, ['hub', 'kiosk', 2]]).filter(
    ({ kind, metadata }) => kind === 'FogNetwork' || metadata.name === 'kiosk',
  );
  await fog.apply([...network, manifest('SensorStream', 'slow', { topic: 'last/#', flushEvery: '1h' })]);
  const send = async (value) =>
    (await fog.http('kiosk', '/v1/publish/last/orders', { body: String(value) })).status;
  let taken = 0;
  await eventually(async () => expect(await send(taken)).toBe(200));
  // Enough deliveries to use up the burst, so that the rest wait for their turn.
  await eventually(async () => {
    expect(await send(++taken)).toBe(200);
    expect(await (await fog.http('kiosk', '/metrics')).text()).toMatch(
      /backlog_readings\{stream="slow".*\} ([3-9]|\d\d)/,
    );
  });
  await fog.delete([{ kind: 'FogSite', name: 'kiosk' }]);
  while ((await send(taken + 1)) === 200) taken++;
  await eventually(() => expect(fog.site('kiosk')).toBeUndefined());
  await eventually(async () => {
    const { rows } = await fog.ask('east', 'readings?type=orders&site=kiosk');
    expect(rows.map(({ value }) => value)).toEqual([...Array(taken + 1).keys()]);
  });
});
