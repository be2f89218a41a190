// Runs a shaper behind its API, which has the certificate and the token of the site that it stands beside.
import { createServer } from 'node:https';
import express, { type Express } from 'express';
import { orderSchema, probeSchema } from '../../operator/emulation/order.ts';
import type { Address } from '../../peer/address.ts';
import { listen } from '../../peer/listen.ts';
import { FogError, messageOf, UserError } from '../../runtime/errors.ts';
import type { Log } from '../../runtime/log.ts';
import { answerFailure, requireToken } from '../../site/api-middleware.ts';
import type { SiteConfig } from '../../site/config.ts';
import { parsed } from '../../site/documents.ts';
import { readCredentials, readToken } from '../../site/secrets.ts';
import { Watcher } from '../../site/watcher.ts';
import { type Responder, startResponder } from '../probes.ts';
import { Shaper, type ShaperOptions } from './shaper.ts';

const MAX_ORDER_BYTES = 2 ** 20;
const MAX_CONNECTIONS = 64;
/** Echo ports answer anyone, so they close this long after they were last asked for. */
const RESPONDER_MS = 600_000;

export interface ShaperServerOptions extends Omit<ShaperOptions, 'addressFile'> {
  config: SiteConfig;
  address: Address;
}

export async function serveShaper({
  config,
  address,
  ...options
}: ShaperServerOptions): Promise<{ address: Address; stop(): Promise<void> }> {
  const { site, tls, tokenFile, addressFile } = config;
  if (!tls || !tokenFile || !addressFile)
    throw new UserError("a shaper needs tls, tokenFile and addressFile in its site's configuration");
  const watcher = new Watcher(options.log);
  const shaper = new Shaper({ ...options, addressFile });
  const echo = onDemand(address.host);
  const release = async (): Promise<void> =>
    void (await Promise.all([watcher.stop(), shaper.stop(), echo.close()]));
  try {
    const token = await watcher.watch([tokenFile], () => readToken(tokenFile));
    const keyPair = await watcher.watch(Object.values(tls), () => readCredentials(tls, site));
    await shaper.start();
    const server = createServer(
      keyPair.current,
      shaperApi(shaper, echo.open, () => token.current, options.log),
    );
    server.maxConnections = MAX_CONNECTIONS;
    keyPair.listeners.push((renewed) => server.setSecureContext(renewed));
    return {
      address: await listen(server, address, 'orders'),
      stop() {
        server.close().closeAllConnections();
        return release();
      },
    };
  } catch (error) {
    await release();
    throw error;
  }
}

function shaperApi(
  shaper: Shaper,
  respond: () => Promise<Responder>,
  token: () => string,
  log: Log,
): Express {
  const app = express().disable('x-powered-by').disable('etag');
  const inForce = () => {
    if (!shaper.order) throw new FogError('unavailable', 'no order is in force');
    return shaper.order;
  };
  // The caller shows the cause to a user, who cannot easily read this log.
  const explained = (error: unknown): never => {
    throw error instanceof UserError ? error : new FogError('unavailable', messageOf(error));
  };
  app.get('/readyz', (_, response) => response.json({ ready: !!inForce() }));
  app.use('/v1', requireToken(token), express.json({ limit: MAX_ORDER_BYTES }));
  app.get('/v1/order', (_, response) => response.json(inForce()));
  app.put('/v1/order', async ({ body }, response) =>
    response.json(await shaper.obey(parsed(orderSchema, body)).catch(explained)),
  );
  app.post('/v1/responder', async (_, response) => response.json((await respond()).ports));
  app.post('/v1/probe', async ({ body }, response) =>
    response.json(await shaper.probe(parsed(probeSchema, body)).catch(explained)),
  );
  app.use((_, response) => response.status(404).json({ error: 'there is no such path' }));
  return app.use(answerFailure(log));
}

function onDemand(host: string): { open(): Promise<Responder>; close(): Promise<void> } {
  let responder: Promise<Responder> | undefined;
  let timer: NodeJS.Timeout | undefined;
  async function close(): Promise<void> {
    const closing = responder;
    responder = undefined;
    clearTimeout(timer);
    await closing?.then(
      (running) => running.close(),
      () => {},
    );
  }
  return {
    close,
    open() {
      clearTimeout(timer);
      timer = setTimeout(close, RESPONDER_MS);
      responder ??= startResponder(host);
      return responder;
    },
  };
}
