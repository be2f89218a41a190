// Opens a gateway's ports. The code for MQTT and for CoAP is loaded when the first device speaks it.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import * as http from 'node:http';
import * as net from 'node:net';
import { type Address, formatAddress } from '../../peer/address.ts';
import type { Certified } from '../../peer/certificates.ts';
import { listen, listenError } from '../../peer/listen.ts';
import { messageOf, systemCode } from '../../runtime/errors.ts';
import type { Log } from '../../runtime/log.ts';
import type { CoapHandler } from '../../sensors/gateway/coap.ts';
import type { Intake } from '../../sensors/gateway/intake.ts';
import type { Broker } from '../../sensors/gateway/mqtt-broker.ts';
import type { Rules } from '../../sensors/gateway/rules.ts';
import { drain } from '../drain.ts';
import type { Watched } from '../watcher.ts';

const MOST_CONNECTIONS = { mqtt: 10_000, http: 1024 };
const GREETING_MS = 10_000;
const REQUEST_MS = 60_000;

export interface PortParts {
  intake: Intake;
  rules: Rules;
  log: Log;
  /** Absent if the ports are plain. */
  keyPair: Watched<Certified> | undefined;
  /** Adds a step to the shutdown. The last added runs first. */
  defer(step: () => unknown): void;
}

/** As the other two, it gives the port's URL. `sockets` is kept to the connections that are open. */
export async function openMqttPort(
  parts: PortParts,
  address: Address,
  sockets: Set<net.Socket>,
): Promise<string> {
  const { keyPair, defer, log } = parts;
  let broker: Promise<Broker> | undefined;
  function serve(socket: net.Socket): void {
    sockets.add(socket.setNoDelay());
    socket.on('error', () => {}).once('close', () => sockets.delete(socket));
    broker ??= import('../../sensors/gateway/mqtt-broker.ts').then(({ startBroker }) => startBroker(parts));
    broker
      .then((started) => socket.destroyed || started.serve(socket))
      .catch((error) => log.error({ error: messageOf(error) }, 'cannot serve MQTT'));
  }
  let server: net.Server;
  if (keyPair) {
    const secure = (await import('node:tls')).createServer(
      { ...keyPair.current, handshakeTimeout: GREETING_MS },
      serve,
    );
    secure.on('tlsClientError', (_, socket) => socket.destroy());
    keyPair.listeners.push((renewed) => secure.setSecureContext(renewed));
    server = secure;
  } else server = net.createServer(serve);
  server.maxConnections = MOST_CONNECTIONS.mqtt;
  defer(async () => {
    server.close();
    await (await broker)?.close();
    for (const socket of sockets) socket.destroy();
  });
  return `${keyPair ? 'mqtts' : 'mqtt'}://${formatAddress(await listen(server, address, 'MQTT'))}`;
}

export async function openHttpPort(
  { keyPair, defer }: Pick<PortParts, 'keyPair' | 'defer'>,
  address: Address,
  handler: http.RequestListener,
): Promise<string> {
  const limits = {
    requestTimeout: REQUEST_MS,
    headersTimeout: GREETING_MS,
    connectionsCheckingInterval: GREETING_MS / 4,
  };
  let server: http.Server;
  if (keyPair) {
    const options = { ...limits, ...keyPair.current, handshakeTimeout: GREETING_MS };
    const secure = (await import('node:https')).createServer(options, handler);
    keyPair.listeners.push((renewed) => secure.setSecureContext(renewed));
    server = secure;
  } else server = http.createServer(limits, handler);
  server.timeout = 2 * REQUEST_MS;
  server.maxConnections = MOST_CONNECTIONS.http;
  defer(() => drain(server));
  return `${keyPair ? 'https' : 'http'}://${formatAddress(await listen(server, address, "the gateway's HTTP"))}`;
}

export async function openCoapPort(parts: PortParts, address: Address): Promise<string> {
  const { log, defer } = parts;
  const socket = createSocket(address.host.includes(':') ? 'udp6' : 'udp4');
  try {
    await once(socket.bind(address.port, address.host), 'listening');
  } catch (cause) {
    socket.close();
    const hasNoIpv6 = ['EAFNOSUPPORT', 'EADDRNOTAVAIL'].includes(String(systemCode(cause)));
    if (address.host === '::' && hasNoIpv6) return openCoapPort(parts, { ...address, host: '0.0.0.0' });
    throw listenError(cause, address, 'CoAP');
  }
  defer(() => socket.close());
  const complain = (error: unknown): void =>
    log.debug({ error: messageOf(error) }, 'cannot answer over CoAP');
  let handler: Promise<CoapHandler> | undefined;
  socket.on('error', complain).on('message', (datagram, { address: host, port }) => {
    handler ??= import('../../sensors/gateway/coap.ts').then(({ coapHandler }) => coapHandler(parts));
    handler
      .then((handle) => handle(datagram, formatAddress({ host, port })))
      .then((reply) => reply && socket.send(reply, port, host))
      .catch(complain);
  });
  return `coap://${formatAddress({ host: socket.address().address, port: socket.address().port })}`;
}
