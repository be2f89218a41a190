// Opens the ports of the site API: plain HTTP for probes and scrapes, and optionally HTTPS for plans.
import * as http from 'node:http';
import * as https from 'node:https';
import { type Address, formatAddress } from '../peer/address.ts';
import type { Credentials } from '../peer/identity.ts';
import { listen } from '../peer/listen.ts';
import { drain } from './drain.ts';
import type { Parts } from './site.ts';
import type { Watched } from './watcher.ts';

const MAX_CONNECTIONS = 256;
const HEADERS_TIMEOUT_MS = 10_000;
const REQUEST_TIMEOUT_MS = 60_000;

const LIMITS: http.ServerOptions = {
  requestTimeout: REQUEST_TIMEOUT_MS,
  connectionsCheckingInterval: HEADERS_TIMEOUT_MS / 4,
};

/** Gives their URLs. */
export async function openApiPorts(
  { config, defer }: Parts,
  handler: http.RequestListener,
  keyPair: Watched<Credentials> | undefined,
): Promise<{ api: string; control?: string }> {
  async function open(server: http.Server, address: Address): Promise<string> {
    server.headersTimeout = HEADERS_TIMEOUT_MS;
    server.timeout = REQUEST_TIMEOUT_MS;
    server.maxConnections = MAX_CONNECTIONS;
    defer(() => drain(server));
    return formatAddress(await listen(server, address, 'the site API'));
  }

  const api = `http://${await open(http.createServer(LIMITS, handler), config.listen.api)}`;
  if (!config.listen.control || !keyPair) return { api };
  const secure = https.createServer(
    { ...LIMITS, ...keyPair.current, handshakeTimeout: HEADERS_TIMEOUT_MS },
    handler,
  );
  keyPair.listeners.push((renewed) => secure.setSecureContext(renewed));
  return { api, control: `https://${await open(secure, config.listen.control)}` };
}
