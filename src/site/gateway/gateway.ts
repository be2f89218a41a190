// Puts a live gateway together: journal, settings, forwarder and ports. It takes them apart in the reverse order.
import type { RequestListener } from 'node:http';
import type { Socket } from 'node:net';
import { systemClock as clock, within } from '../../runtime/clock.ts';
import { orUndefined } from '../../runtime/concurrency.ts';
import { messageOf } from '../../runtime/errors.ts';
import type { Log } from '../../runtime/log.ts';
import { Workers } from '../../runtime/workers.ts';
import { Forwarder } from '../../sensors/gateway/forwarder.ts';
import { gatewayApi, sendJson } from '../../sensors/gateway/http.ts';
import { Intake } from '../../sensors/gateway/intake.ts';
import { Journal } from '../../sensors/gateway/journal.ts';
import type { Subscriber } from '../../sensors/gateway/mqtt-subscriber.ts';
import { Rejects } from '../../sensors/gateway/rejects.ts';
import { Rules } from '../../sensors/gateway/rules.ts';
import { linkTo } from '../../sensors/gateway/site-link.ts';
import { readTextFile } from '../documents.ts';
import { readKeyPair, readToken } from '../secrets.ts';
import { createShutdown } from '../shutdown.ts';
import { Watcher } from '../watcher.ts';
import type { GatewayConfig } from './config.ts';
import { openJournalTables } from './journal-directory.ts';
import { openCoapPort, openHttpPort, openMqttPort, type PortParts } from './ports.ts';
import { GatewayTelemetry } from './telemetry.ts';

const SETTINGS_EVERY_MS = 1000;
/** Neither the start nor the shutdown waits longer than this for the site. */
const SITE_PATIENCE_MS = 2000;

/** What `fogtree gateway --json` prints once it serves. A protocol that is off is absent. */
export interface GatewayAddresses {
  site: string;
  pid: number;
  mqtt?: string | undefined;
  coap?: string | undefined;
  http?: string | undefined;
  probes?: string | undefined;
}

export interface Gateway {
  addresses: GatewayAddresses;
  accept: Intake['accept'];
  /** The site's emulated field, as last heard of. */
  field(): Rules['field'];
  /** Adds what a round of that field did to the metrics. */
  countRound: GatewayTelemetry['fieldRound'];
  stop(): Promise<void>;
}

/** Resolves once every port is open, whether or not the site answers. If it throws, nothing is left open. */
export async function startGateway(config: GatewayConfig, log: Log): Promise<Gateway> {
  const { defer, run: stop } = createShutdown(log);
  try {
    return { ...(await assemble(config, log, defer)), stop };
  } catch (error) {
    await stop();
    throw error;
  }
}

async function assemble(
  config: GatewayConfig,
  log: Log,
  defer: PortParts['defer'],
): Promise<Omit<Gateway, 'stop'>> {
  const { tls, tokenFile, listen } = config;
  const watcher = new Watcher(log);
  defer(() => watcher.stop());
  const watchedToken = tokenFile ? await watcher.watch([tokenFile], () => readToken(tokenFile)) : undefined;
  const token = (): string => watchedToken?.current ?? (config.token as string);
  const keyPair = tls && (await watcher.watch([tls.cert, tls.key], () => readKeyPair(tls)));

  const tables = await openJournalTables(config, defer);
  const site = linkTo(config.siteApi, token);
  const rejects = new Rejects(tables);
  const journal = new Journal(tables, rejects);
  const rules = new Rules({ tables, journal, site, token, clock });
  await Promise.all([rejects.recover(), journal.recover(), rules.recover()]);
  await orUndefined(within(clock, SITE_PATIENCE_MS, rules.refresh()));

  const workers = new Workers(clock, log);
  const telemetry = new GatewayTelemetry(config.site);
  const intake = new Intake({ journal, rules, clock, observer: telemetry });
  const forwarder = new Forwarder({
    ...{ journal, site, workers, clock, log },
    streamNamed: (name) => rules.streamNamed(name),
    onDelivered: (stream, readings) => telemetry.delivered(stream, readings),
  });
  defer(async () => {
    await orUndefined(within(clock, SITE_PATIENCE_MS, forwarder.flush()));
    site.close();
    await workers.stop();
  });
  let failure: string | undefined;
  workers.start('settings', async () => {
    const before = failure;
    failure = await rules.refresh().then(() => undefined, messageOf);
    if (failure && failure !== before) log.warn({ error: failure }, 'the site does not answer');
    return SETTINGS_EVERY_MS;
  });
  // The site's removal waits for the backlog, so the streams' pace no longer holds.
  workers.start('last deliveries', async () => {
    if (rules.isClosed) await orUndefined(forwarder.flush());
    return SETTINGS_EVERY_MS;
  });

  const parts = { intake, rules, log, keyPair, defer };
  const subscriber = await subscribeIfAsked(config, parts);
  const sockets = new Set<Socket>();
  const scrape = (): Promise<string> =>
    telemetry.scrape({
      ...{ journal, rules, connections: sockets.size },
      ...{ isSiteReachable: failure === undefined, isBrokerConnected: subscriber?.isConnected() },
    });
  const api = gatewayApi({ intake, rules, rejects, forwarder, site, log });
  const notFound: RequestListener = (_, response) => sendJson(response, 404, { error: 'no such call' });
  const addresses = {
    site: config.site,
    pid: process.pid,
    mqtt: listen.mqtt ? await openMqttPort(parts, listen.mqtt, sockets) : undefined,
    coap: listen.coap ? await openCoapPort(parts, listen.coap) : undefined,
    http: listen.http ? await openHttpPort(parts, listen.http, withProbes(scrape, api)) : undefined,
    probes:
      listen.probes &&
      (await openHttpPort({ keyPair: undefined, defer }, listen.probes, withProbes(scrape, notFound))),
  };
  return {
    addresses,
    accept: (readings, stream) => intake.accept(readings, stream),
    field: () => rules.field,
    countRound: (...counts) => telemetry.fieldRound(...counts),
  };
}

function withProbes(scrape: () => Promise<string>, otherwise: RequestListener): RequestListener {
  return (request, response) => {
    if (request.url === '/healthz') return sendJson(response, 200, { alive: true });
    if (request.url !== '/metrics') return otherwise(request, response);
    scrape().then(
      (text) => response.setHeader('content-type', 'text/plain; version=0.0.4; charset=utf-8').end(text),
      (error) => sendJson(response, 500, { error: messageOf(error) }),
    );
  };
}

async function subscribeIfAsked(
  { broker, site, node }: GatewayConfig,
  parts: PortParts,
): Promise<Subscriber | undefined> {
  if (!broker || node !== (broker.onlyAt ?? node)) return undefined;
  const { url, username, passwordFile, caFile, topics, clientId = `fogtree-${site}` } = broker;
  const password =
    passwordFile && (await readTextFile(passwordFile, "the broker's password")).replace(/\n$/, '');
  const ca = caFile && (await readTextFile(caFile, "the broker's certificate authority"));
  const { subscribe } = await import('../../sensors/gateway/mqtt-subscriber.ts');
  const subscriber = subscribe({ url, clientId, username, password, ca, topics }, parts);
  parts.defer(subscriber.close);
  return subscriber;
}
