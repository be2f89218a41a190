// The port that other sites dial. It admits only those with the fog's certificate and a place in the plan.
import type { Socket } from 'node:net';
import { createServer, type SecureContextOptions, type TLSSocket } from 'node:tls';
import { systemCode } from '../runtime/errors.ts';
import { evictOldest } from '../runtime/eviction.ts';
import type { Address } from './address.ts';
import { HANDSHAKE_TIMEOUT_MS, TCP_KEEPALIVE_MS } from './dial.ts';
import { encodeFrame, KIND, PROTOCOLS } from './frames.ts';
import { siteOfCertificate } from './identity.ts';
import { listen } from './listen.ts';

/** Beyond each limit the oldest gives way, so that neither strangers nor dead connections lock a site out. */
const MAX_HANDSHAKES = 1024;
const MAX_CONNECTIONS_PER_SITE = 64;
/** Time for a refusal to reach the other end. */
const LINGER_MS = 1000;

export interface Refusal {
  reason: 'certificate' | 'unknown-site' | 'version' | 'protocol';
  detail: string;
  address: string | undefined;
}

export interface AcceptorOptions {
  tls: SecureContextOptions;
  isPlanned(site: string): boolean;
  accepted(site: string, socket: TLSSocket, violated: (detail: string) => void): void;
  refused(refusal: Refusal): void;
}

export interface Acceptor {
  listen(address: Address): Promise<Address>;
  setTls(tls: SecureContextOptions): void;
  /** Closes the connections of the sites that match. */
  disconnect(matches: (site: string) => boolean): void;
  close(): void;
}

export function createAcceptor({ tls, isPlanned, accepted, refused }: AcceptorOptions): Acceptor {
  const handshakes = new Map<string, Socket>();
  const admitted = new Map<string, Set<TLSSocket>>();
  const endpoints = (socket: Socket): string => `${socket.remoteAddress} ${socket.remotePort}`;
  const server = createServer({
    ...tls,
    requestCert: true,
    rejectUnauthorized: true,
    ALPNProtocols: PROTOCOLS,
    handshakeTimeout: HANDSHAKE_TIMEOUT_MS,
    noDelay: true,
    keepAlive: true,
    keepAliveInitialDelay: TCP_KEEPALIVE_MS,
  });

  server.on('connection', (socket: Socket) => {
    const key = endpoints(socket);
    handshakes.set(key, socket);
    socket.once('close', () => handshakes.get(key) === socket && handshakes.delete(key));
    evictOldest(handshakes, MAX_HANDSHAKES)?.destroy();
  });

  server.on('tlsClientError', (error, socket) => {
    const detail = String(socket.authorizationError ?? systemCode(error));
    const address = socket.remoteAddress;
    socket.destroy();
    if (socket.authorizationError || detail.includes('CERTIFICATE')) {
      refused({ reason: 'certificate', detail, address });
    } else if (detail.startsWith('ERR_SSL')) {
      refused({
        reason: detail.includes('NO_APPLICATION_PROTOCOL') ? 'version' : 'protocol',
        detail,
        address,
      });
    }
  });

  server.on('secureConnection', (socket) => {
    handshakes.delete(endpoints(socket));
    socket.on('error', () => socket.destroy());
    const refuse = (reason: Refusal['reason'], detail: string): void => {
      refused({ reason, detail, address: socket.remoteAddress });
      socket.resume().end(encodeFrame(KIND.refusal, 0, '', detail));
      setTimeout(() => socket.destroy(), LINGER_MS).unref();
    };
    const site = siteOfCertificate(socket.getPeerX509Certificate());
    if (site === undefined) return refuse('certificate', "the caller's certificate names no site");
    if (!socket.alpnProtocol) return refuse('version', `${site} offered no protocol version`);
    if (!isPlanned(site)) return refuse('unknown-site', `${site} is not in the plan of the site it dialled`);

    const sockets = admitted.get(site) ?? new Set();
    admitted.set(site, sockets.add(socket));
    socket.once('close', () => sockets.delete(socket));
    evictOldest(sockets, MAX_CONNECTIONS_PER_SITE)?.destroy();
    accepted(site, socket, (detail) => refuse('protocol', `${site} broke the protocol: ${detail}`));
  });

  function disconnect(matches: (site: string) => boolean): void {
    for (const [site, sockets] of admitted) {
      if (!matches(site)) continue;
      for (const socket of sockets) socket.destroy();
      admitted.delete(site);
    }
  }

  return {
    listen: (address) => listen(server, address, 'other sites'),
    setTls: (options) => server.setSecureContext(options),
    disconnect,
    close() {
      server.close();
      for (const socket of handshakes.values()) socket.destroy();
      disconnect(() => true);
    },
  };
}
