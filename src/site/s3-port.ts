// Opens a site's S3 port, with its certificate, access log and metrics, and drains it at shutdown.
import type { Server as HttpsServer } from 'node:https';
import type { Core } from '../objects/core.ts';
import { formatAddress } from '../peer/address.ts';
import { listen } from '../peer/listen.ts';
import { systemClock } from '../runtime/clock.ts';
import { createS3Server } from '../s3/server.ts';
import { drain } from './drain.ts';
import { openAccessLog } from './logs.ts';
import { readKeyPair } from './secrets.ts';
import type { Parts } from './site.ts';

export interface S3Port {
  url: string;
  reopenAccessLog(): void;
  drain(): Promise<void>;
}

/** Until the site has a plan `core` throws, and so requests get a 503. */
export async function openS3Port(parts: Parts, core: () => Core): Promise<S3Port> {
  const { config, log, telemetry, watcher, defer } = parts;
  const { tls, domains } = config.s3;
  const keyPair = tls && (await watcher.watch(Object.values(tls), () => readKeyPair(tls)));
  const accessLog = config.accessLog ? await openAccessLog(config.accessLog, config.site, log) : undefined;
  if (accessLog) defer(accessLog.close);
  const server = createS3Server({
    site: config.site,
    get buckets() {
      return core().buckets;
    },
    get objects() {
      return core().objects;
    },
    get uploads() {
      return core().uploads;
    },
    keys: () => core().plan().keys,
    clock: systemClock,
    log,
    domains,
    tls: keyPair?.current,
    onRequest(event) {
      telemetry.s3Request(event);
      accessLog?.write(event);
    },
  });
  keyPair?.listeners.push((renewed) => (server as HttpsServer).setSecureContext(renewed));
  const address = await listen(server, config.listen.s3, 'S3');
  defer(() => drain(server));
  return {
    url: `${tls ? 'https' : 'http'}://${formatAddress(address)}`,
    reopenAccessLog: () => accessLog?.reopen(),
    drain: () => drain(server),
  };
}
