import { generate, parse } from 'coap-packet';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { plannedStream } from '../../../test/support/sensors.ts';
import { systemClock as clock } from '../../runtime/clock.ts';
import { silentLog as log } from '../../runtime/log.ts';
import { Workers } from '../../runtime/workers.ts';
import { MemoryCatalogue } from '../../store/memory-catalogue.ts';
import { Tables } from '../../store/tables.ts';
import { unpackBatch } from '../batch.ts';
import { coapHandler } from './coap.ts';
import { Forwarder } from './forwarder.ts';
import { Intake } from './intake.ts';
import { Journal } from './journal.ts';
import { MOST_REJECTS, Rejects } from './rejects.ts';
import { GATEWAY_ITSELF, Rules } from './rules.ts';
import { settingsOf } from './settings.ts';

const key = (name, grants) => ({
  name,
  credentials: [{ accessKeyId: name, secretAccessKey: 'secret' }],
  buckets: [],
  ...grants,
});
const STREAMS = [plannedStream('default'), plannedStream('small', { topic: 'small/#', backlog: 300 })];
const KEYS = [
  key('device', { streams: [{ name: 'small', access: 'publish' }] }),
  key('uploader', { buckets: [{ name: 'photos', access: 'read-write' }] }),
];

/** A gateway without its ports, on a site that the test can turn off. */
async function start(catalogue = new MemoryCatalogue(), isUp = true) {
  const site = {
    isUp,
    plan: { streams: STREAMS, keys: KEYS },
    stored: [],
    settings: async () =>
      site.isUp ? settingsOf({ sites: [], ...site.plan }) : Promise.reject(new Error('down')),
    async deliver(stream, batch) {
      if (!site.isUp) throw new Error('down');
      site.stored.push(...unpackBatch(batch).map(({ value }) => `${stream} ${value}`));
    },
  };
  const tables = new Tables(catalogue);
  const rejects = new Rejects(tables);
  const journal = new Journal(tables, rejects);
  const rules = new Rules({ tables, journal, site, token: () => 'token', clock });
  await Promise.all([rejects.recover(), journal.recover(), rules.recover()]);
  await rules.refresh().catch(() => {});
  const workers = new Workers(clock, log);
  onTestFinished(() => workers.stop());
  const streamNamed = (name) => rules.streamNamed(name);
  const forwarder = new Forwarder({ journal, site, streamNamed, onDelivered() {}, workers, clock, log });
  const intake = new Intake({ journal, rules, clock, observer: { message() {}, readings() {} } });
  const take = async (topic, payload, caller = GATEWAY_ITSELF) =>
    (await intake.take({ protocol: 'mqtt', topic, payload: Buffer.from(payload) }, caller)).kind;
  return { catalogue, site, rules, rejects, journal, forwarder, intake, take };
}

test('nothing is acknowledged before it is on disk, and what comes meanwhile shares one sync', async () => {
  const { catalogue, site, take, journal } = await start();
  site.isUp = false;
  const syncs = [];
  const commit = catalogue.commit.bind(catalogue);
  catalogue.commit = (changes) => new Promise((resolve) => syncs.push(() => resolve(commit(changes))));
  const acknowledged = [];
  const send = (payload) => take('a/b', payload).then(() => acknowledged.push(payload));
  const first = send('1');
  await vi.waitFor(() => expect(syncs).toHaveLength(1));
  expect(journal.isEmpty).toBe(false);
  const rest = ['2', '{', '3'].map(send);
  expect(acknowledged).toEqual([]);
  syncs[0]();
  await first;
  await vi.waitFor(() => expect(syncs).toHaveLength(2));
  expect(acknowledged).toEqual(['1']);
  syncs[1]();
  await Promise.all(rest);
  expect(acknowledged).toEqual(['1', '2', '{', '3']);
});

test('with its site down a gateway restarts, takes readings up to the limit, and delivers them later', async () => {
  const before = await start();
  before.site.isUp = false;
  await before.take('small/a', '0');
  const { site, take, forwarder, journal } = await start(before.catalogue.clone(), false);
  const outcomes = [];
  for (let value = 1; value < 5; value++) outcomes.push(await take('small/a', String(value)));
  expect(outcomes).toEqual(['accepted', 'accepted', 'accepted', 'busy']);
  expect(await take('other/a', '9')).toBe('accepted');
  await expect(forwarder.flush()).rejects.toThrow('down');

  site.isUp = true;
  await forwarder.flush();
  expect(site.stored.sort()).toEqual(['default 9', 'small 0', 'small 1', 'small 2', 'small 3']);
  expect(journal.waiting.get('small')).toEqual({ readings: 0, bytes: 0 });
  expect(await take('small/a', '4')).toBe('accepted');
});

test('the backlog of a stream that is deleted goes to no other, whose readers may have no grant for it', async () => {
  const { site, take, forwarder, rules, journal, intake } = await start();
  const { deliver } = site;
  site.deliver = () => Promise.reject(new Error('full'));
  await take('small/a', '1');
  site.plan = { streams: STREAMS.slice(0, 1), keys: [] };
  await rules.refresh();
  site.deliver = deliver;
  await intake.accept([{ type: 'A', sensor: 'b', timeUs: 0, value: 2 }]);
  await forwarder.flush();
  expect(site.stored.sort()).toEqual(['default 2', 'small 1']);
  expect(journal.waiting.get('small').readings).toBe(0);
});

test('a load that the site cannot store in time is tried again smaller', async () => {
  const { site, take, forwarder, journal } = await start();
  site.isUp = false;
  for (let value = 0; value < 16; value++) await take('a/b', String(value));
  const [{ deliver }, { monotonicMs }] = [site, clock];
  let waitedMs = 0;
  const spy = vi.spyOn(clock, 'monotonicMs').mockImplementation(() => monotonicMs() + waitedMs);
  onTestFinished(() => spy.mockRestore());
  site.isUp = true;
  site.deliver = async (stream, batch) => {
    if (unpackBatch(batch).length <= 5) return deliver(stream, batch);
    waitedMs += 60_000;
    throw new Error('no answer in 60 s');
  };
  for (let tries = 0; tries < 16; tries++) await forwarder.flush().catch(() => {});
  expect([site.stored.length, journal.isEmpty]).toEqual([16, true]);
});

test('a key has the rights of its grants, and loses them on a connection that is open', async () => {
  const { site, rules, take } = await start();
  const refused = [
    ['device', 'wrong'],
    ['uploader', 'secret'],
    ['device', undefined],
    [undefined, undefined],
  ];
  for (const [name, password] of refused) expect(await rules.identify(name, password)).toBeUndefined();
  expect(await take('a/b', '1', await rules.identify('anyone', 'token'))).toBe('accepted');
  for (const device of [
    await rules.identify('device', 'secret'),
    await rules.identify(undefined, 'device:secret'),
  ])
    expect([await take('small/a', '1', device), await take('a/b', '1', device)]).toEqual([
      'accepted',
      'forbidden',
    ]);
  const device = await rules.identify('device', 'secret');
  site.plan = { streams: STREAMS, keys: [] };
  await rules.refresh();
  expect(await take('small/a', '1', device)).toBe('forbidden');
  expect(JSON.stringify(settingsOf({ keys: KEYS, sites: [] }))).not.toContain('"secret"');
});

test('a new secret under the same id ends the rights of the old one on a connection that is open', async () => {
  const { site, rules, take } = await start();
  const device = await rules.identify('device', 'secret');
  const credentials = [{ accessKeyId: 'device', secretAccessKey: 'another' }];
  site.plan = { streams: STREAMS, keys: [{ ...KEYS[0], credentials }] };
  await rules.refresh();
  expect(await take('small/a', '1', device)).toBe('forbidden');
  expect(await take('small/a', '1', await rules.identify('device', 'another'))).toBe('accepted');
});

test('a revocation that a full disk refused is saved later, and holds after a restart', async () => {
  const { catalogue, site, rules } = await start();
  site.plan = { streams: STREAMS, keys: [] };
  vi.spyOn(catalogue, 'commit').mockRejectedValueOnce(new Error('full'));
  await expect(rules.refresh()).rejects.toThrow('full');
  site.settings = async () => undefined;
  await rules.refresh();
  const restarted = await start(catalogue.clone(), false);
  expect(await restarted.rules.identify('device', 'secret')).toBeUndefined();
});

test('payloads are kept aside whole, across a restart, and the oldest make way', async () => {
  const first = await start();
  const payloads = Array.from({ length: 20 }, (_, index) =>
    `{${index}`.padEnd(MOST_REJECTS.bytes / 16 - 100, '!'),
  );
  for (const payload of payloads) expect(await first.take('a', payload)).toBe('rejected');
  const kept = await (await start(first.catalogue.clone())).rejects.latest(100, () => true);
  expect(kept.map(({ payload }) => payloads.indexOf(payload.toString()))).toEqual(
    [...payloads.keys()].slice(4).reverse(),
  );
  expect(kept[0]).toMatchObject({ topic: 'a', stream: 'default', reason: expect.stringContaining('JSON') });
});

test('over CoAP, a message that comes again counts once, and blocks must come in order', async () => {
  const gateway = await start();
  const handle = coapHandler(gateway);
  const option = (name, value) => ({ name, value: Buffer.from(value) });
  const post = async (messageId, payload, ...more) => {
    const options = [option('Uri-Path', 'a'), option('Uri-Query', 'key=token'), ...more];
    const datagram = generate({
      code: 'POST',
      confirmable: true,
      messageId,
      options,
      payload: Buffer.from(payload),
    });
    return parse(await handle(datagram, 'device'));
  };
  const twice = await Promise.all([post(1, '7'), post(1, '7')]);
  expect([...twice, await post(1, '7')]).toMatchObject(
    Array(3).fill({ code: '2.04', ack: true, messageId: 1 }),
  );
  expect((await post(2, ' '.repeat(16), option('Block1', [0x08]))).code).toBe('2.31');
  expect((await post(3, '8', option('Block1', [0x10]))).code).toBe('2.04');
  expect((await post(4, '9', option('Block1', [0xff, 0xff, 0xf0]))).code).toBe('4.08');
  expect((await post(5, '9', option('Proxy-Uri', 'coap://device'))).code).toBe('4.02');
  await gateway.forwarder.flush();
  expect(gateway.site.stored).toEqual(['default 7', 'default 8']);
  await fc.assert(
    fc.asyncProperty(
      fc.uint8Array(),
      async (bytes) => void (await handle(Buffer.of(0x40, 2, ...bytes), 'x')),
    ),
  );
});
