// A busy machine can only make a packet late, so these tests hold lower bounds. `bench emulation` holds the upper.
import { randomBytes } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect, createServer, Socket } from 'node:net';
import { buffer } from 'node:stream/consumers';
import { setTimeout as delay } from 'node:timers/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { startResponder, tcpRoundTripsMs, udpRoundTripsMs } from '../probes.ts';
import { NO_FAULTS, shapePaths } from '../shaping.ts';
import { pathKey, Relay } from './relay.ts';

const CUT = { isolated: [], cuts: [['a', 'b']] };

async function start(link) {
  const relay = new Relay();
  const responder = await startResponder();
  const network = {
    sites: [{ name: 'a' }, { name: 'b' }],
    links: [{ from: 'a', to: 'b', ...link }],
    routing: 'shortest',
  };
  const configure = async (faults = NO_FAULTS, nodes = [responder.ports]) => {
    const entrances = await relay.configure({
      paths: shapePaths(network, faults),
      targets: new Map([['b', nodes]]),
    });
    return entrances.get(pathKey('a', 'b'));
  };
  onTestFinished(async () => {
    await relay.configure({ paths: [], targets: new Map() });
    responder.close();
  });
  return { ...(await configure()), configure };
}

function dial(port) {
  const socket = connect(port, '127.0.0.1');
  onTestFinished(() => void socket.destroy());
  return socket;
}

test('UDP and TCP take the round trip once, however often it is set, and a new connection twice', async () => {
  const { peer, dns, configure } = await start({ rttMs: 80 });
  expect(await configure()).toEqual({ peer, dns });
  const [udpMs, [firstMs, ...tcpMs]] = await Promise.all([
    udpRoundTripsMs(dns, 8, 10_000),
    tcpRoundTripsMs(peer, 9),
  ]);
  for (const timesMs of [udpMs, tcpMs]) {
    expect(Math.min(...timesMs)).toBeGreaterThanOrEqual(79.5);
    expect(Math.min(...timesMs)).toBeLessThan(159);
  }
  expect(firstMs).toBeGreaterThanOrEqual(159.5);
});

test("no socket of the relay holds small writes back for Nagle's algorithm", async () => {
  const { peer } = await start({ rttMs: 2 });
  const dialled = vi.spyOn(Socket.prototype, 'connect');
  onTestFinished(() => dialled.mockRestore());
  await tcpRoundTripsMs(peer, 1);
  // Node has no getter for the option, and its effect is only a delay, which a busy machine also causes.
  const noDelay = Object.getOwnPropertySymbols(new Socket()).find(
    ({ description }) => description === 'kSetNoDelay',
  );
  expect(dialled.mock.contexts.map((socket) => socket[noDelay])).toEqual([true, true]);
});

test('streams share the bandwidth, and arrive whole despite jitter and loss', async () => {
  const { peer } = await start({ rttMs: 4, jitterMs: 3, lossPercent: 5, bandwidthMbps: 40 });
  const bytes = randomBytes(500_000);
  const startMs = performance.now();
  const echoes = await Promise.all([0, 1].map(() => buffer(dial(peer).end(bytes))));
  expect(performance.now() - startMs).toBeGreaterThanOrEqual(200);
  expect(echoes.map((echo) => echo.equals(bytes))).toEqual([true, true]);
});

test('a transfer does not hold up another connection of the pair', async () => {
  const { peer } = await start({ rttMs: 2, bandwidthMbps: 1 });
  const transfer = dial(peer).on('error', () => {});
  transfer.write(Buffer.alloc(4e6));
  await once(transfer, 'data');
  await tcpRoundTripsMs(peer, 3);
  expect(transfer.bytesRead).toBeLessThan(2e6);
});

test('a cut is silent; after it, what TCP held arrives and what UDP dropped does not', async () => {
  const { peer, dns, configure } = await start({ rttMs: 2 });
  const open = dial(peer);
  open.write('before');
  await once(open, 'data');
  await configure(CUT);
  const heard = [];
  for (const socket of [open, dial(peer)])
    socket.on('data', (text) => heard.push(String(text))).write('held');
  expect(await udpRoundTripsMs(dns, 1, 150)).toEqual([]);
  expect(heard).toEqual([]);
  await configure();
  await vi.waitFor(() => expect(heard).toEqual(['held', 'held']), 20_000);
  expect(await udpRoundTripsMs(dns, 1, 20_000)).toHaveLength(1);
});

test('a site with no running node refuses connections', async () => {
  const { peer, configure } = await start({ rttMs: 2 });
  await configure(NO_FAULTS, []);
  await expect(tcpRoundTripsMs(peer, 1)).rejects.toMatchObject({ code: 'ECONNRESET' });
});

test('a receiver that does not read slows the sender, and its reset reaches it', async () => {
  const { peer, configure } = await start({ rttMs: 2 });
  const server = createServer({ pauseOnConnect: true }).listen(0, '127.0.0.1');
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  await configure(NO_FAULTS, [{ peer: server.address().port, dns: 0 }]);
  const sender = dial(peer);
  const block = Buffer.alloc(2 ** 20);
  for (let count = 0; count < 100; count++) sender.write(block);
  const [receiver] = await once(server, 'connection');
  await delay(400);
  expect(sender.writableLength).toBeGreaterThan(0);
  receiver.resetAndDestroy();
  expect((await once(sender, 'error'))[0].code).toMatch(/ECONNRESET|EPIPE/);
});

test("a long delay holds more datagrams than netem's default queue of 1,000", async () => {
  const { dns } = await start({ rttMs: 400 });
  const socket = createSocket({ type: 'udp4', recvBufferSize: 4e6 });
  onTestFinished(() => void socket.close());
  let echoes = 0;
  socket.on('message', () => echoes++);
  for (let sent = 0; sent < 3000; sent++) {
    socket.send('x', dns, '127.0.0.1');
    if (sent % 20 === 0) await new Promise(setImmediate);
  }
  await vi.waitFor(() => expect(echoes).toBe(3000), 20_000);
});
