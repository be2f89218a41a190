// A live site's DNS and peer ports, as `dig` sees them and under damaged input.
import { execFile } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect } from 'node:net';
import { createServer } from 'node:tls';
import { promisify } from 'node:util';
import packet from 'dns-packet';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { withLength } from '../../src/location/dns/wire.ts';
import { parseAddress } from '../../src/peer/address.ts';
import { frameReader, KIND, PING, PROTOCOLS } from '../../src/peer/frames.ts';
import { bareConnection, credentialsOf } from '../support/credentials.ts';
import { mutated } from '../support/mutations.ts';
import { bucket, configure, joinUp, metric, SOON } from '../support/sites.ts';

const COPIES = { placement: { policy: 'copies', copies: 2, acknowledge: 'placed' } };
const BUCKETS = [bucket('photos'), bucket('homed', { home: 'paris' }), bucket('twice', COPIES)];

const startSites = () => Promise.all(['paris', 'nice'].map(async (name) => (await configure(name)).start()));

async function dig({ addresses }, ...args) {
  const { host, port } = parseAddress(addresses.dns);
  return (await promisify(execFile)('dig', ['-r', `@${host}`, '-p', String(port), '+time=20', ...args]))
    .stdout;
}

test.each(['+notcp', '+tcp'])('dig %s shows what a location server knows', async (transport) => {
  const [paris, nice] = await startSites();
  await joinUp([paris, nice], { buckets: BUCKETS });
  await nice.s3.put('photos', 'cat', 'miaow');
  const { name } = await nice.api.locate('photos', 'cat');
  const ask = (...args) => dig(paris, transport, ...args);

  await expect
    .poll(() => ask('+short', name, 'TXT'), SOON)
    .toMatch(/^"holder=nice" "version=\w{16}-nice"\n$/);
  const plain = await ask(name);
  expect(plain).toMatch(/status: NOERROR.*flags: qr aa rd;.*\sA\s+127\.0\.0\.1.*"holder=nice"/s);
  expect(plain).toContain(transport === '+tcp' ? '(TCP)' : '(UDP)');
  expect(await ask('+short', 'anything.paris.fog', 'TXT')).toBe('"holder=paris"\n');
  expect(await ask('+short', 'fog', 'SOA')).toMatch(/^paris\.fog\. nobody\.fog\. 1 /);
  expect(await ask('unknown.global.fog')).toMatch(/status: NXDOMAIN.*\sSOA\s/s);
  expect(await ask('example.com')).toMatch(/status: REFUSED.*recursion requested but not available/s);

  await nice.s3.delete('photos', 'cat');
  await expect.poll(() => ask('+short', name, 'TXT'), SOON).not.toContain('holder=');
});

test('no damaged DNS query stops a site', async () => {
  const paris = await (await configure('paris')).start();
  await joinUp([paris], { buckets: [BUCKETS[1]] });
  const address = parseAddress(paris.addresses.dns);
  const sound = packet.encode({ type: 'query', id: 1, questions: [{ type: 'TXT', name: 'abc.paris.fog' }] });
  const udp = createSocket('udp4');
  onTestFinished(() => void udp.close());
  for (const bytes of fc.sample(fc.oneof(mutated(sound), fc.uint8Array({ size: 'medium' })), 3000)) {
    await new Promise((resolve) => udp.send(bytes, address.port, address.host, () => setImmediate(resolve)));
  }
  for (const bytes of fc.sample(mutated(Buffer.concat([sound, sound].map(withLength))), 300)) {
    const socket = connect(address).on('error', () => {});
    await new Promise((resolve) => socket.end(bytes).resume().on('close', resolve));
  }
  expect(await metric(paris, /^fogtree_dns_queries_total.*FORMERR/)).toBeGreaterThan(100);
  for (const transport of ['+notcp', '+tcp']) {
    expect(await dig(paris, transport, '+short', 'abc.paris.fog', 'TXT')).toBe('"holder=paris"\n');
  }
});

/** Stands before Paris with its certificate, and keeps the last request of each method that Nice sends. */
async function recorder(paris, asNice) {
  const requests = new Map();
  const options = { ...(await credentialsOf('paris')), ALPNProtocols: PROTOCOLS };
  const server = createServer(options, (socket) => {
    const { socket: upstream } = bareConnection(parseAddress(paris.addresses.peer), asNice);
    socket
      .on('error', () => {})
      .pipe(upstream)
      .pipe(socket);
    const record = ({ kind, name, body }) =>
      name && requests.set(name, { kind, name, body: Buffer.from(body) });
    socket.on('data', frameReader(record));
  });
  onTestFinished(() => void server.close());
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { requests, peer: `127.0.0.1:${server.address().port}` };
}

function frameOf({ kind, name, body }) {
  const header = Buffer.alloc(10);
  header.writeUInt32BE(6 + name.length + body.length);
  header.writeUInt8(kind, 4);
  header.writeUInt8(name.length, 9);
  return Buffer.concat([header, Buffer.from(name), body]);
}

test("no damaged copy of a real peer's requests stops a site", async () => {
  const [paris, nice] = await startSites();
  const asNice = await credentialsOf('nice');
  const { requests, peer } = await recorder(paris, asNice);
  await joinUp([{ ...paris, addresses: { ...paris.addresses, peer } }, nice], { buckets: BUCKETS });
  await nice.s3.createBucket('made');
  for (const { name } of BUCKETS) {
    await nice.s3.put(name, 'large', randomBytes(300_000));
    await nice.s3.put(name, 'small', 'text', { 'if-none-match': '*' });
    await paris.s3.put(name, 'far', randomBytes(300_000));
    await expect.poll(() => nice.s3.get(name, 'far'), SOON).toBeDefined();
  }
  await nice.stop();
  expect(requests.size).toBeGreaterThanOrEqual(10);

  let connection;
  for (const request of requests.values()) {
    const bodies = mutated(request.body).map((body) => frameOf({ ...request, body }));
    for (const bytes of fc.sample(bodies, 120)) {
      if (connection?.socket.writable !== true)
        connection = bareConnection(parseAddress(paris.addresses.peer), asNice);
      const { socket, closed, frames } = connection;
      frames.length = 0;
      socket.write(Buffer.concat([bytes, PING]));
      await Promise.race([closed, new Promise((resolve) => socket.once('data', resolve))]);
      if (frames.some(({ kind }) => kind === KIND.refusal)) socket.destroy();
    }
    for (const bytes of fc.sample(mutated(frameOf(request)), 10)) {
      const { socket, closed } = bareConnection(parseAddress(paris.addresses.peer), asNice);
      socket.end(bytes);
      await closed;
    }
  }

  expect(await metric(paris, /^fogtree_peer_refusals_total.*"protocol"/)).toBeGreaterThan(100);
  expect(await metric(paris, /^fogtree_peer_messages_total.*"write".*"received"/)).toBeGreaterThan(10);
  await paris.s3.put('homed', 'afterwards', 'still here');
  expect(String((await paris.s3.get('homed', 'afterwards')).body)).toBe('still here');
  expect(await paris.stop()).toBe(0);
});
