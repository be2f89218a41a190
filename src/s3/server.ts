// The S3 endpoint of a site. A request is parsed, authenticated, routed, authorized, and only then run.
import { randomBytes } from 'node:crypto';
import * as http from 'node:http';
import * as https from 'node:https';
import type { PlannedKey } from '../resources/plan.ts';
import type { Clock } from '../runtime/clock.ts';
import type { Log } from '../runtime/log.ts';
import { Turns } from '../runtime/turns.ts';
import { Admission } from './admission.ts';
import { Authenticator } from './authenticate.ts';
import type { Fog } from './context.ts';
import { allowOrigin, answerPreflight } from './cors.ts';
import { notImplemented, refusalOf, S3Error, type S3ErrorCode } from './errors.ts';
import { Exchange } from './exchange.ts';
import { headersOf, refuseUnsupported, withHoisted } from './headers.ts';
import { CONNECTION_LIMITS, type ConnectionLimits, LIMITS } from './limits.ts';
import { route } from './routes.ts';
import { checkKey, checkVersion, parseTarget } from './target.ts';
import { refuseUnreadable } from './unreadable.ts';

/** A finished request, for metrics and the access log. It holds no secret, signature or query. */
export interface RequestEvent {
  id: string;
  /** S3's name for it, or `Unknown` if the request was refused before it was routed. */
  operation: string;
  /** That of the outcome, even where an error had to follow a 200. */
  status: number;
  error: S3ErrorCode | undefined;
  durationMs: number;
  receivedBytes: number;
  sentBytes: number;
  remoteAddress: string | undefined;
  /** The FogKey that signed the request. */
  keyName: string | undefined;
  bucket: string | undefined;
  key: string | undefined;
  /** For a read, the site whose copy answered. */
  source: string | undefined;
}

export interface S3Options extends Fog {
  /** Asked at every request. Return the same array for as long as the keys are the same. */
  keys(): readonly PlannedKey[];
  clock: Clock;
  log: Log;
  /** `BUCKET.DOMAIN` addresses a bucket. In lower case. */
  domains: readonly string[];
  /** PEM. With it the server is an `https.Server`, whose `setSecureContext` takes a renewed certificate. */
  tls?: { cert: string | Buffer; key: string | Buffer } | undefined;
  onRequest(event: RequestEvent): void;
  limits?: Partial<ConnectionLimits> | undefined;
}

interface Parts {
  options: S3Options;
  authenticator: Authenticator;
}

async function serve(
  { options: fog, authenticator }: Parts,
  request: http.IncomingMessage,
  exchange: Exchange,
  event: RequestEvent,
): Promise<void> {
  const method = request.method ?? '';
  const sent = headersOf(request);
  const target = parseTarget(request.url ?? '', sent.host ?? '', fog.domains);
  const { bucket: bucketName, key, query } = target;
  event.bucket = bucketName || undefined;
  event.key = key || undefined;
  if (method === 'OPTIONS') {
    event.operation = 'Preflight';
    return answerPreflight(fog.buckets, bucketName, sent, exchange);
  }
  // Before authentication, so that a page can read why it was refused.
  if (sent.origin) await allowOrigin(fog.buckets, bucketName, { origin: sent.origin, method }, exchange);

  // A form carries its signature in its body, so it would otherwise be told only that it is unsigned.
  if (method === 'POST' && query.size === 0 && sent['content-type']?.startsWith('multipart/form-data')) {
    throw notImplemented('uploads from a form (POST Object): presign a PUT');
  }
  const proof = authenticator.authenticate({ method, target, headers: sent });
  event.keyName = proof.caller.name;
  const headers = proof.presigned ? withHoisted(sent, query) : sent;
  const operation = route(method, target, headers);
  event.operation = operation.name;
  exchange.admit('requests');
  refuseUnsupported(headers);
  checkKey(key);
  checkVersion(query.get('versionId'));
  return operation.run({ fog, exchange, proof, headers, query, bucketName, key });
}

function createHandler(options: S3Options, limits: ConnectionLimits): http.RequestListener {
  const { clock, log } = options;
  const parts = { options, authenticator: new Authenticator(() => options.keys(), clock) };
  const surroundings = { clock, limits, admission: new Admission(limits) };
  const idPrefix = randomBytes(6).toString('hex');
  const turns = new Turns();
  let count = 0;

  return async (request, response) => {
    const startMs = clock.monotonicMs();
    const id = idPrefix + (count++).toString(16).padStart(8, '0');
    const exchange = new Exchange(request, response, id, surroundings);
    const event: RequestEvent = {
      id,
      operation: 'Unknown',
      status: 0,
      error: undefined,
      durationMs: 0,
      receivedBytes: 0,
      sentBytes: 0,
      remoteAddress: request.socket.remoteAddress,
      keyName: undefined,
      bucket: undefined,
      key: undefined,
      source: undefined,
    };
    try {
      await turns.next();
      await serve(parts, request, exchange, event);
      event.status = response.statusCode;
    } catch (error) {
      const refusal =
        refusalOf(error) ?? new S3Error('InternalError', "See this site's log for the request id.");
      if (refusal.status === 500)
        log.error({ id, operation: event.operation, err: error }, 'S3 request failed');
      event.status = refusal.status;
      event.error = refusal.code;
      try {
        exchange.fail(refusal);
      } catch {
        response.destroy();
      }
    }
    exchange.finish();
    event.durationMs = clock.monotonicMs() - startMs;
    event.receivedBytes = exchange.receivedBytes;
    event.sentBytes = exchange.sentBytes;
    event.source = exchange.headers['x-fogtree-source']?.toString();
    options.onRequest(event);
  };
}

/** The server is not yet listening. */
export function createS3Server(options: S3Options): http.Server | https.Server {
  const limits = { ...CONNECTION_LIMITS, ...options.limits };
  const settings: http.ServerOptions = {
    maxHeaderSize: LIMITS.headerBytes,
    keepAliveTimeout: limits.idleMs,
    connectionsCheckingInterval: limits.headersMs / 4,
    // A large upload may take hours. What is bounded is its rate.
    requestTimeout: 0,
  };
  const server = options.tls
    ? https.createServer({ ...settings, ...options.tls, handshakeTimeout: limits.headersMs })
    : http.createServer(settings);
  server.headersTimeout = limits.headersMs;
  server.timeout = limits.stallMs;
  server.maxConnections = limits.connections;
  const handle = createHandler(options, limits);
  const noteAnswer = refuseUnreadable(server);
  // As in S3, an expectation other than 100-continue is ignored.
  for (const event of ['request', 'checkContinue', 'checkExpectation'])
    server.on(event, noteAnswer).on(event, handle);
  return server;
}
