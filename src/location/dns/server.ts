// The location server's DNS port, over UDP and TCP. It is authoritative only, and never recurses.
import { createSocket, type Socket as UdpSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer, isIPv6, type Server, type Socket } from 'node:net';
import { pipeline } from 'node:stream/promises';
import type { Address } from '../../peer/address.ts';
import { listen, listenError } from '../../peer/listen.ts';
import type { Log } from '../../runtime/log.ts';
import { Turns } from '../../runtime/turns.ts';
import { respond } from './respond.ts';
import { Shortcut, usualQuery } from './shortcut.ts';
import { messagesOf, type Rcode, withLength } from './wire.ts';
import type { Zone } from './zone.ts';

/** Datagrams beyond this many unanswered ones are dropped. */
const MAX_UDP_IN_FLIGHT = 1024;
const MAX_TCP_CONNECTIONS = 256;
/** The time that a TCP client has for each whole query. */
const TCP_QUERY_TIMEOUT_MS = 10_000;
const FREE_PORT_TRIES = 10;

export interface DnsServerOptions {
  zone: Zone;
  log: Log;
  onResponse?(rcode: Rcode): void;
}

export interface DnsServer {
  address: Address;
  close(): void;
}

export async function startDnsServer(address: Address, options: DnsServerOptions): Promise<DnsServer> {
  const { zone, log, onResponse } = options;
  const clients = new Set<Socket>();
  const [shortcut, turns] = [new Shortcut(zone), new Turns()];
  let inFlight = 0;

  async function answer(query: Buffer, transport: 'udp' | 'tcp'): Promise<Buffer | undefined> {
    const usual = usualQuery(query);
    const response =
      (usual && (await shortcut.answer(usual))) ?? (await respond(zone, query, transport, log));
    if (response) onResponse?.(response.rcode);
    return response?.bytes;
  }

  function serveClient(socket: Socket): void {
    const deadline = setTimeout(() => socket.destroy(), TCP_QUERY_TIMEOUT_MS);
    clients.add(socket);
    async function* responses(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
      for await (const query of messagesOf(chunks)) {
        const response = await answer(query, 'tcp');
        if (!response) throw new Error('not a query');
        deadline.refresh();
        yield withLength(response);
      }
    }
    socket.once('close', () => {
      clearTimeout(deadline);
      clients.delete(socket);
    });
    pipeline(socket.iterator({ destroyOnReturn: false }), responses, socket).catch(() => socket.destroy());
  }

  const tcp = createServer({ noDelay: true, allowHalfOpen: true }, serveClient);
  tcp.maxConnections = MAX_TCP_CONNECTIONS;
  const { udp, bound } = await bindBoth(tcp, address);
  const report = (error: unknown): void => log.debug({ err: error }, 'a DNS response was not sent');
  tcp.on('error', report);
  udp.on('error', report);
  udp.on('message', async (query, from) => {
    if (inFlight >= MAX_UDP_IN_FLIGHT) return;
    inFlight++;
    try {
      await turns.next();
      const response = await answer(query, 'udp');
      if (response) udp.send(response, from.port, from.address);
    } catch (error) {
      report(error);
    }
    inFlight--;
  });

  return {
    address: bound,
    close() {
      udp.close();
      tcp.close();
      for (const socket of clients) socket.destroy();
    },
  };
}

/** A port that is free for TCP may be taken for UDP, so port 0 gets several tries. */
async function bindBoth(tcp: Server, address: Address): Promise<{ udp: UdpSocket; bound: Address }> {
  for (let tries = 1; ; tries++) {
    const bound = await listen(tcp, address, 'DNS');
    const family = isIPv6(bound.host) ? 6 : 4;
    // Every answer goes to an address, which Node would otherwise look up, a tick later.
    const udp = createSocket({ type: `udp${family}`, lookup: (host, _, found) => found(null, host, family) });
    try {
      const listening = once(udp, 'listening');
      udp.bind(bound.port, bound.host);
      await listening;
      return { udp, bound };
    } catch (cause) {
      udp.close();
      tcp.close();
      if (address.port !== 0 || tries === FREE_PORT_TRIES) throw listenError(cause, bound, 'DNS');
    }
  }
}
