// Measures a path from outside: a responder that stands where a site would, and the probes to send it.
import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { pipeline } from 'node:stream/promises';
import type { Measurement } from '../operator/emulation/order.ts';
import { listen } from '../peer/listen.ts';
import type { Shape } from '../resources/paths.ts';
import { systemClock, within } from '../runtime/clock.ts';
import { median } from '../runtime/report/statistics.ts';
import { udpSocket } from './relay/datagrams.ts';
import type { Ports, Target } from './relay/relay.ts';
import { LOOPBACK } from './relay/route.ts';

const BLOCK = Buffer.alloc(64 * 1024);
const BYTES_PER_MS_AT_1_MBPS = 125;
const CONNECTIONS = 5;
/** Over twice the longest round trip that a link may have. */
const SILENCE_MS = 150_000;
const WARM_UP = { probes: 500, bytes: 16 * 2 ** 20 };
const TRANSFER_BYTES = { least: 16 * 1024, most: 64 * 2 ** 20 };
const TRANSFERS = {
  payload: { ms: 500, skippedShare: 0, overhead: 1 },
  // Real TCP starts slowly, and sends 1,448 bytes in a frame of 1,514.
  packets: { ms: 4000, skippedShare: 0.5, overhead: 1514 / 1448 },
};

export interface Responder {
  ports: Ports;
  close(): void;
}

/** Echoes TCP on its `peer` port, and UDP on its `dns` port. */
export async function startResponder(at = LOOPBACK): Promise<Responder> {
  const sockets = new Set<Socket>();
  const tcp = createServer({ noDelay: true, allowHalfOpen: true }, (socket) => {
    sockets.add(socket.on('close', () => sockets.delete(socket)));
    socket.on('error', () => {}).pipe(socket);
  });
  const { host, port } = await listen(tcp, { host: at, port: 0 }, 'probes');
  const udp = udpSocket(host).on('message', (bytes, from) => udp.send(bytes, from.port, from.address));
  const bound = once(udp, 'listening');
  udp.bind(0, host);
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

/** One time for each datagram that was answered within `patienceMs`. Each is a 16-bit id, which must come back, then `body`. */
export async function udpRoundTripsMs(
  port: number,
  count: number,
  patienceMs: number,
  host = LOOPBACK,
  body: Buffer = Buffer.alloc(0),
): Promise<number[]> {
  const socket = udpSocket(host);
  const timesMs: number[] = [];
  for (let probe = 0; probe < count; probe++) {
    const id = Buffer.of(probe >> 8, probe);
    const datagram = Buffer.concat([id, body]);
    const echoed = new Promise<number>((resolve) => {
      socket.on('message', (echo) => id.equals(echo.subarray(0, 2)) && resolve(performance.now()));
    });
    const startMs = performance.now();
    socket.send(datagram, port, host);
    const endMs = await within(systemClock, patienceMs, echoed);
    socket.removeAllListeners('message');
    if (endMs !== undefined) timesMs.push(endMs - startMs);
  }
  socket.close();
  return timesMs;
}

/** Exchanges on one new connection. The first includes opening it. */
export async function tcpRoundTripsMs(port: number, count: number, host = LOOPBACK): Promise<number[]> {
  let startMs = performance.now();
  const socket = dial(host, port);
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

/** The rate at which a stream comes back, after its first `skipBytes`. It loads both directions at once. */
async function throughputMbps(
  port: number,
  sizeBytes: number,
  host = LOOPBACK,
  skipBytes = 0,
): Promise<number> {
  function* blocks(): Generator<Buffer> {
    for (let left = sizeBytes; left > 0; left -= BLOCK.length) yield BLOCK.subarray(0, left);
  }
  const socket = dial(host, port);
  let first: { atMs: number; bytes: number } | undefined;
  let lastMs = 0;
  socket.on('data', () => {
    lastMs = performance.now();
    if (socket.bytesRead > skipBytes) first ??= { atMs: lastMs, bytes: socket.bytesRead };
  });
  await Promise.all([pipeline(blocks(), socket), once(socket, 'end')]);
  return first ? (socket.bytesRead - first.bytes) / BYTES_PER_MS_AT_1_MBPS / (lastMs - first.atMs) : 0;
}

/** Over a path with no delay, so that the code on both threads is compiled before it is timed. */
export async function warmUp({ host, peer, dns }: Target): Promise<void> {
  await udpRoundTripsMs(dns, WARM_UP.probes, 1000, host);
  await tcpRoundTripsMs(peer, WARM_UP.probes, host);
  await throughputMbps(peer, WARM_UP.bytes, host);
}

/** `shaped` is what the path's bandwidth counts: the relay passes payload on, and netem whole packets. */
export async function measurePath(
  { host, peer, dns }: Target,
  { delayMs, bandwidthMbps }: Shape,
  samples: number,
  shaped: keyof typeof TRANSFERS,
): Promise<Measurement> {
  const udpMs = median(await udpRoundTripsMs(dns, samples, 6 * delayMs + 200, host));
  const tcpMs = median((await tcpRoundTripsMs(peer, samples + 1, host)).slice(1));
  const firstsMs: number[] = [];
  while (firstsMs.length < CONNECTIONS) firstsMs.push(...(await tcpRoundTripsMs(peer, 1, host)));
  const times = { udpMs, tcpMs, connectMs: median(firstsMs) - tcpMs };
  if (!bandwidthMbps) return times;

  const { ms, skippedShare, overhead } = TRANSFERS[shaped];
  const { least, most } = TRANSFER_BYTES;
  const sizeBytes = Math.min(most, Math.max(least, Math.round(BYTES_PER_MS_AT_1_MBPS * bandwidthMbps * ms)));
  const mbps = await throughputMbps(peer, sizeBytes, host, skippedShare * sizeBytes);
  return { ...times, measuredMbps: overhead * mbps };
}

function dial(host: string, port: number): Socket {
  const socket = connect({ host, port, noDelay: true, timeout: SILENCE_MS });
  return socket.on('timeout', () => socket.destroy(new Error(`no echo came for ${SILENCE_MS / 1000} s`)));
}
