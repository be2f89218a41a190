// The fleet queries of the site API, and the call that reports where items are.
import express, { type Router } from 'express';
import * as z from 'zod';
import type { Fleet } from '../sensors/fleet/fleet.ts';
import { valueSchema } from '../sensors/reading.ts';
import { parseTime } from '../sensors/time.ts';
import { parsed } from './documents.ts';

const MAX_REPORTS = 10_000;
const MAX_BODY_BYTES = 4 * 1024 * 1024;

const NO_TYPE = 'give one, such as temperature';
const idSchema = z.string().min(1, 'is empty');

// Strict, since a mistyped filter would give a wider answer than was meant.
const scopeSchema = z.strictObject({
  type: z.string(NO_TYPE).trim().min(1, NO_TYPE),
  site: z.string().optional(),
});

const WHOLE_NUMBER = 'expected a whole number from 1';
const atLeastSchema = scopeSchema.extend({
  k: z
    .string(WHOLE_NUMBER)
    .regex(/^[1-9]\d{0,14}$/, WHOLE_NUMBER)
    .transform(Number),
});
const anySchema = scopeSchema.extend({ id: idSchema.optional() });

const reportSchema = scopeSchema.extend({
  id: z.union([idSchema, z.int().transform(String)], 'expected text or a whole number'),
  value: valueSchema.optional(),
  time: z.string().optional(),
  removed: z.boolean().optional(),
});
const listSchema = z.array(z.unknown()).max(MAX_REPORTS).pipe(z.array(reportSchema));

/** `fleet` throws until the site has a plan. */
export function fleetRoutes(fleet: () => Fleet): Router {
  const routes = express.Router();
  routes.get('/count', async ({ query }, response) =>
    response.json(await fleet().count(parsed(scopeSchema, query))),
  );
  routes.get('/at-least', async ({ query }, response) => {
    const { k, ...scope } = parsed(atLeastSchema, query);
    response.json(await fleet().atLeast(scope, k));
  });
  routes.get('/any', async ({ query }, response) => {
    const { id, ...scope } = parsed(anySchema, query);
    response.json(await fleet().any(scope, id));
  });
  routes.post('/items', express.json({ limit: MAX_BODY_BYTES, type: '*/*' }), async ({ body }, response) => {
    const reports = parsed(listSchema, Array.isArray(body) ? body : [body]);
    const timed = reports.map(({ time, ...report }) => ({
      ...report,
      timeUs: time === undefined ? undefined : parseTime(time),
    }));
    response.json(await fleet().register(timed));
  });
  return routes;
}
