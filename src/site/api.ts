// The site API: probes and metrics for anyone, and under /v1 what needs the token. `client.ts` is its other half.
import type { RequestListener } from 'node:http';
import express, { type Request, type RequestHandler } from 'express';
import * as z from 'zod';
import type { Core } from '../objects/core.ts';
import { planSchema } from '../resources/plan.ts';
import type { Log } from '../runtime/log.ts';
import { LIMITS } from '../s3/limits.ts';
import { answerFailure, requireToken } from './api-middleware.ts';
import { MAX_DOCUMENT_BYTES, parsed } from './documents.ts';
import { fleetRoutes } from './fleet-routes.ts';
import type { PlanKeeper } from './plans.ts';
import { searchRoute } from './search-route.ts';
import { type SensorServices, sensorRoutes, statusOf } from './sensors.ts';

const METRICS_TYPE = 'text/plain; version=0.0.4; charset=utf-8';
const KEYS_LISTED = 50;

export interface ApiOptions {
  token(): string;
  /** Throws an `unavailable` FogError until the site has a plan. */
  core(): Core;
  sensors(): SensorServices;
  plans: Pick<PlanKeeper, 'current' | 'offer'>;
  /** Throws a FogError that says why the site cannot serve. */
  requireReady(): Promise<void>;
  metrics(): Promise<string>;
  log: Log;
}

export function createApi({
  token,
  core,
  sensors,
  plans,
  requireReady,
  metrics,
  log,
}: ApiOptions): RequestListener {
  const app = express().disable('x-powered-by').disable('etag');
  app.get('/healthz', (_, response) => response.json({ alive: true }));
  app.get('/readyz', async (_, response) => {
    await requireReady();
    response.json({ ready: true });
  });
  app.get('/metrics', async (_, response) => {
    const text = await metrics();
    response.setHeader('content-type', METRICS_TYPE).end(text);
  });

  app.use(searchRoute(core, requireToken(token)));
  app.use('/v1', requireToken(token));
  app.get('/v1/status', async (_, response) => response.json(await statusOf(sensors())));
  app.get('/v1/plan', (_, response) =>
    plans.current ? response.json(plans.current) : response.status(404).json({ error: 'no plan yet' }),
  );
  app.put('/v1/plan', express.json({ limit: MAX_DOCUMENT_BYTES, type: '*/*' }), async (request, response) => {
    const outcome = await plans.offer(parsed(planSchema, request.body));
    if (outcome.accepted) response.status(204).end();
    else response.status(409).json({ error: 'the site holds a later plan', epoch: outcome.epoch });
  });
  app.get('/v1/locate', async (request, response) =>
    response.json(await core().locate(...objectOf(request))),
  );
  app.get('/v1/keys', async (request, response) => {
    const { bucket, prefix } = parsed(prefixSchema, request.query);
    const query = { prefix, delimiter: '', after: '', limit: KEYS_LISTED };
    const { objects } = await core().objects.list(await core().buckets.get(bucket), query);
    response.json(objects.map(({ key }) => key));
  });
  app.delete('/v1/copies', async (request, response) =>
    response.json({ dropped: await core().dropCopy(...objectOf(request)) }),
  );
  app.get('/v1/lost', (_, response) => response.json(core().lost()));
  app.delete('/v1/lost', async (_, response) => response.json({ dismissed: await core().dismissVanished() }));
  app.post('/v1/scrub', unhurried, async (_, response) => response.json(await core().scrub()));
  app.post('/v1/recover', unhurried, async (request, response) =>
    response.json({ recovered: await core().recover(...objectOf(request)) }),
  );
  app.use('/v1/sensors', sensorRoutes(sensors));
  app.use(
    '/v1/fleet',
    unhurried,
    fleetRoutes(() => sensors().fleet),
  );

  app.use((_, response) => response.status(404).json({ error: 'the site API has no such call' }));
  app.use(answerFailure(log));
  return app;
}

/** Lifts the limit on a silent connection, for calls that take as long as the data is large. */
const unhurried: RequestHandler = (request, _, next) => {
  request.setTimeout(0);
  next();
};

const objectSchema = z.object({
  bucket: z.string().min(1).max(63),
  key: z
    .string()
    .min(1)
    .refine((key) => Buffer.byteLength(key) <= LIMITS.keyBytes, `is longer than ${LIMITS.keyBytes} bytes`),
});

const prefixSchema = z.object({
  bucket: objectSchema.shape.bucket,
  prefix: z.string().max(LIMITS.keyBytes).default(''),
});

function objectOf(request: Request): [bucket: string, key: string] {
  const { bucket, key } = parsed(objectSchema, request.query);
  return [bucket, key];
}
