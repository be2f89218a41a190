import { createSocket } from 'node:dgram';
import { Resolver } from 'node:dns/promises';
import { once } from 'node:events';
import { connect } from 'node:net';
import packet from 'dns-packet';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test } from 'vitest';
import { mutated } from '../../../test/support/mutations.ts';
import { silentLog } from '../../runtime/log.ts';
import { createDnsResolver } from './resolver.ts';
import { ednsRecord, respond } from './respond.ts';
import { startDnsServer } from './server.ts';
import { MAX_UDP_BYTES, messagesOf, withLength } from './wire.ts';

const HINTS = new Map([
  ['abc.global.fog', { holders: ['nice', 'paris'], version: '0000000000000001-paris' }],
  ['abc.paris.fog', { holders: ['paris'] }],
  ['gone.global.fog', { holders: [] }],
  ['wide.global.fog', { holders: Array.from({ length: 200 }, (_, index) => `site-${index}`) }],
]);
const HOSTS = new Map([
  ['paris', '192.0.2.1'],
  ['nice', '2001:db8::2'],
]);
const zone = {
  site: 'paris',
  serial: () => 42,
  hostOf: (site) => HOSTS.get(site),
  hints: async (name) =>
    name.startsWith('broken') ? Promise.reject(new Error('no catalogue')) : HINTS.get(name),
};
const LOOPBACK = { host: '127.0.0.1', port: 0 };
const TIMEOUT_MS = 20_000;

const query = (name, type = 'TXT', rest = {}) =>
  packet.encode({ type: 'query', id: 7, questions: [{ type, name }], ...rest });

async function serve() {
  const server = await startDnsServer(LOOPBACK, { zone, log: silentLog });
  onTestFinished(server.close);
  return server.address;
}

function resolverOf(address) {
  const { resolve, close } = createDnsResolver((site) => (site === 'paris' ? address : undefined));
  onTestFinished(close);
  return (name, timeoutMs = TIMEOUT_MS, site = 'paris') => resolve(site, name, timeoutMs);
}

/** `answer` gives the datagrams to send back. */
async function impostor(answer) {
  const socket = createSocket('udp4');
  onTestFinished(() => void socket.close());
  socket.on('message', async (bytes, from) => {
    for (const reply of await answer(bytes)) socket.send(reply, from.port, from.address);
  });
  await once(socket.bind(0, LOOPBACK.host), 'listening');
  return { ...LOOPBACK, port: socket.address().port };
}

describe('responses', () => {
  test.each([
    ['a known name', query('abc.global.fog'), 'NOERROR'],
    ['a name without that type', query('abc.global.fog', 'MX'), 'NOERROR'],
    ['the name above the objects', query('global.fog'), 'NOERROR'],
    ['an unknown name', query('def.global.fog'), 'NXDOMAIN'],
    ['a name that is too deep', query('x.abc.global.fog'), 'NXDOMAIN'],
    ['another zone', query('example.com', 'A', { flags: packet.RECURSION_DESIRED }), 'REFUSED'],
    ['a zone transfer', query('fog', 'AXFR'), 'REFUSED'],
    ['an update', query('fog', 'SOA', { flags: 5 << 11 }), 'NOTIMP'],
    ['no question', packet.encode({ type: 'query', id: 7 }), 'FORMERR'],
    ['a name that points at itself', Buffer.from('000700000001000000000000c00c00100001', 'hex'), 'FORMERR'],
    ['a later EDNS', query('fog', 'SOA', { additionals: [{ ...ednsRecord(), ednsVersion: 1 }] }), 'BADVERS'],
    ['a name that cannot be looked up', query('broken.global.fog'), 'SERVFAIL'],
  ])('%s', async (_, bytes, rcode) => {
    const response = await respond(zone, bytes, 'udp', silentLog);
    expect(response.rcode).toBe(rcode);
    const authoritative = rcode === 'NOERROR' || rcode === 'NXDOMAIN';
    expect(packet.decode(response.bytes)).toMatchObject({ id: 7, flag_ra: false, flag_aa: authoritative });
  });

  test('to damaged queries are sound and small, and are themselves never answered', async () => {
    const originals = ['abc.global.fog', 'wide.global.fog'].map((name) =>
      mutated(query(name, 'TXT', { additionals: [ednsRecord()] })),
    );
    const rcodes = new Set();
    await fc.assert(
      fc.asyncProperty(fc.oneof(...originals), async (bytes) => {
        const response = await respond(zone, bytes, 'udp', silentLog);
        rcodes.add(response?.rcode);
        if (!response) return;
        expect(response.bytes.length).toBeLessThanOrEqual(MAX_UDP_BYTES);
        expect(packet.decode(response.bytes)).toMatchObject({ type: 'response', id: bytes.readUInt16BE() });
        expect(await respond(zone, response.bytes, 'udp', silentLog)).toBeUndefined();
      }),
      { numRuns: 3000 },
    );
    expect([...rcodes]).toEqual(expect.arrayContaining(['NOERROR', 'NXDOMAIN', 'FORMERR', 'REFUSED']));
    expect(rcodes).not.toContain('SERVFAIL');
  });
});

describe('the server', () => {
  test("is understood by Node's own resolver, in any letter case", async () => {
    const resolver = new Resolver({ timeout: TIMEOUT_MS });
    resolver.setServers([`127.0.0.1:${(await serve()).port}`]);
    expect(await resolver.resolveTxt('ABC.Global.fog')).toEqual([
      ['holder=nice', 'holder=paris', 'version=0000000000000001-paris'],
    ]);
    expect(await resolver.resolve4('abc.global.fog')).toEqual(['192.0.2.1']);
    expect(await resolver.resolve6('abc.global.fog')).toEqual(['2001:db8::2']);
    expect(await resolver.resolveSoa('fog')).toMatchObject({ nsname: 'paris.fog', serial: 42 });
  });

  test('answers several queries on one TCP connection, however they are cut', async () => {
    const socket = connect({ ...(await serve()), noDelay: true });
    const names = ['abc.global.fog', 'wide.global.fog', 'def.global.fog'];
    for (const byte of Buffer.concat(names.map((name) => withLength(query(name))))) {
      await new Promise((resolve) => socket.write(Buffer.of(byte), resolve));
    }
    const rcodes = [];
    for await (const message of messagesOf(socket.end())) rcodes.push(packet.decode(message).rcode);
    expect(rcodes).toEqual(['NOERROR', 'NOERROR', 'NXDOMAIN']);
  });

  test('says so when its UDP port is taken', async () => {
    const taken = await impostor(() => []);
    await expect(startDnsServer(taken, { zone, log: silentLog })).rejects.toThrow(
      `cannot listen for DNS on 127.0.0.1:${taken.port}: the port is in use`,
    );
  });
});

describe('the resolver', () => {
  test('gives each hint as it is, over TCP if it is long', async () => {
    const resolve = resolverOf(await serve());
    expect(await Promise.all([...HINTS.keys()].map((name) => resolve(name)))).toEqual([...HINTS.values()]);
    expect(await resolve('def.global.fog')).toBeUndefined();
  });

  test('never takes a failure for an absence', async () => {
    const failure = (message) => ({ code: 'unavailable', message: expect.stringContaining(message) });
    const resolve = resolverOf(await serve());
    await expect(resolve('broken.global.fog')).rejects.toMatchObject(failure('error code 2'));
    await expect(resolve('abc.global.fog', 100, 'lyon')).rejects.toMatchObject(failure('not in the plan'));
    const silent = resolverOf(await impostor(() => []));
    await expect(silent('abc.global.fog', 60)).rejects.toMatchObject(failure('no answer in 60 ms'));
  });

  test('asks again after a lost datagram', async () => {
    let asked = 0;
    const lossy = await impostor(async (bytes) =>
      asked++ === 0 ? [] : [(await respond(zone, bytes, 'udp', silentLog)).bytes],
    );
    expect(await resolverOf(lossy)('abc.paris.fog', 3000)).toEqual({ holders: ['paris'] });
  });

  test('passes over datagrams that are not the answer to its question', async () => {
    const noisy = await impostor(async (bytes) => {
      const id = bytes.readUInt16BE();
      const answer = async (name, rest) =>
        (await respond(zone, query(name, 'TXT', rest), 'udp', silentLog)).bytes;
      const right = await answer('abc.paris.fog', { id });
      const others = [await answer('abc.global.fog', { id }), await answer('abc.paris.fog', { id: id ^ 1 })];
      return [Buffer.of(1), bytes, right.subarray(0, 20), ...others, right];
    });
    expect(await resolverOf(noisy)('abc.paris.fog')).toEqual({ holders: ['paris'] });
  });

  test('gives a hint or a refusal for any damaged answer', async () => {
    const sound = (await respond(zone, query('abc.global.fog'), 'udp', silentLog)).bytes.subarray(2);
    let damaged;
    const address = await impostor((bytes) =>
      [damaged, sound].map((rest) => Buffer.concat([bytes.subarray(0, 2), rest])),
    );
    const resolve = resolverOf(address);
    await fc.assert(
      // An answer marked as truncated would send the resolver to a TCP port that is not this test's.
      fc.asyncProperty(
        mutated(sound).filter(([flags]) => !(flags & 2)),
        async (bytes) => {
          damaged = bytes;
          await resolve('abc.global.fog').then(
            (hint) => expect(hint?.holders ?? []).toBeInstanceOf(Array),
            (error) => expect(error.code).toBe('unavailable'),
          );
        },
      ),
      { numRuns: 300 },
    );
  });
});
