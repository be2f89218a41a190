// Serves a fog's commands on loopback, to whoever has the token in `fog.json`.
import type { RequestListener } from 'node:http';
import express, { type ErrorRequestHandler, type RequestHandler } from 'express';
import * as z from 'zod';
import { KINDS, type Kind } from '../resources/resource.ts';
import { toResource } from '../resources/yaml.ts';
import { messageOf, UserError } from '../runtime/errors.ts';
import { requireToken } from '../site/api-middleware.ts';
import { MAX_DOCUMENT_BYTES, parsed } from '../site/documents.ts';
import { type FogCommands, faultSchema } from './commands.ts';

const applySchema = z.object({ resources: z.array(z.unknown()) });
const deleteSchema = z.object({
  references: z.array(z.object({ kind: z.enum(Object.keys(KINDS) as Kind[]), name: z.string() })),
  force: z.boolean().optional(),
});
const credentialsSchema = z.object({ key: z.string() });

/** `pages` sees each request first, and passes on those that are not its own. */
export function controlApi(fog: FogCommands, token: string, pages: RequestHandler): RequestListener {
  const app = express().disable('x-powered-by').disable('etag');
  app.use(
    pages,
    requireToken(() => token),
    express.json({ limit: MAX_DOCUMENT_BYTES }),
  );
  const command = <T>(
    name: keyof FogCommands,
    schema: z.ZodType<T>,
    run: (body: T) => Promise<unknown>,
  ): void => {
    app.post(`/v1/${name}`, async (request, response) => {
      response.json({ result: await run(parsed(schema, request.body)) });
    });
  };
  command('status', z.unknown(), () => fog.status());
  command('apply', applySchema, ({ resources }) => fog.apply(resources.map(toResource)));
  command('delete', deleteSchema, ({ references, force }) => fog.delete(references, { force }));
  command('fault', faultSchema, (fault) => fog.fault(fault));
  command('credentials', credentialsSchema, ({ key }) => fog.credentials(key));
  app.use((_, response) => response.status(404).json({ error: 'there is no such command' }));
  app.use(answerFailure);
  return app;
}

const answerFailure: ErrorRequestHandler = (error, _request, response, _next) => {
  response.status(error instanceof UserError ? 400 : (error.status ?? 500)).json({ error: messageOf(error) });
};
