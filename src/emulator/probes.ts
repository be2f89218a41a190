// Measures a path from outside: a responder that stands where a site would, and the probes to send it.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { pipeline } from 'node:stream/promises';
import { listen } from '../peer/listen.ts';
import { systemClock, within } from '../runtime/clock.ts';
import { udpSocket } from './relay/datagrams.ts';
import type { Ports } from './relay/relay.ts';
import { LOOPBACK } from './relay/route.ts';

const BLOCK = Buffer.alloc(64 * 1024);

export interface Responder {
  ports: Ports;
  close(): void;
}

/** Echoes TCP on its `peer` port, and UDP on its `dns` port. */
export async function startResponder(): Promise<Responder> {
  const sockets = new Set<Socket>();
  const tcp = createServer({ noDelay: true, allowHalfOpen: true }, (socket) => {
    sockets.add(socket.on('close', () => sockets.delete(socket)));
    socket.on('error', () => {}).pipe(socket);
  });
  const udp = udpSocket().on('message', (bytes, { port }) => udp.send(bytes, port, LOOPBACK));
  const bound = once(udp, 'listening');
  udp.bind(0, LOOPBACK);
  const { port } = await listen(tcp, { host: LOOPBACK, port: 0 }, 'probes');
  await bound;
  return {
    ports: { peer: port, dns: udp.address().port },
    close() {
      tcp.close();
      udp.close();
      for (const socket of sockets) socket.destroy();
    },
  };
}

/** One time for each datagram that came back within `patienceMs`. */
export async function udpRoundTripsMs(port: number, count: number, patienceMs: number): Promise<number[]> {
  const socket = createSocket('udp4');
  socket.connect(port, LOOPBACK);
  await once(socket, 'connect');
  const timesMs: number[] = [];
  for (let probe = 0; probe < count; probe++) {
    const startMs = performance.now();
    const echoed = new Promise<number>((resolve) => {
      socket.on('message', (echo) => String(echo) === String(probe) && resolve(performance.now()));
    });
    socket.send(String(probe));
    const endMs = await within(systemClock, patienceMs, echoed);
    socket.removeAllListeners('message');
    if (endMs !== undefined) timesMs.push(endMs - startMs);
  }
  socket.close();
  return timesMs;
}

/** Exchanges on one new connection. The first includes opening it. */
export async function tcpRoundTripsMs(port: number, count: number): Promise<number[]> {
  let startMs = performance.now();
  const socket = connect({ host: LOOPBACK, port, noDelay: true });
  const timesMs: number[] = [];
  try {
    while (timesMs.length < count) {
      socket.write('.');
      await once(socket, 'data');
      timesMs.push(performance.now() - startMs);
      startMs = performance.now();
    }
    return timesMs;
  } finally {
    socket.destroy();
  }
}

/** The rate at which a stream comes back, from its first bytes to its last. It loads both directions at once. */
export async function throughputMbps(port: number, sizeBytes: number): Promise<number> {
  function* blocks(): Generator<Buffer> {
    for (let left = sizeBytes; left > 0; left -= BLOCK.length) yield BLOCK.subarray(0, left);
  }
  const socket = connect({ host: LOOPBACK, port, noDelay: true });
  let first: { atMs: number; bytes: number } | undefined;
  let lastMs = 0;
  socket.on('data', (chunk: Buffer) => {
    lastMs = performance.now();
    first ??= { atMs: lastMs, bytes: chunk.length };
  });
  await Promise.all([pipeline(blocks(), socket), once(socket, 'end')]);
  return first ? (socket.bytesRead - first.bytes) / 125 / (lastMs - first.atMs) : 0;
}
