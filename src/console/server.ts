// Serves the console: its page, the fog's state for anyone who can reach the port, and the rest for the token.
import { isIP } from 'node:net';
import express, { type ErrorRequestHandler, type RequestHandler, Router } from 'express';
import * as z from 'zod';
import { systemClock } from '../runtime/clock.ts';
import { FogError, messageOf, UserError } from '../runtime/errors.ts';
import { packageFile } from '../runtime/package.ts';
import { LIMITS } from '../s3/limits.ts';
import { requireToken } from '../site/api-middleware.ts';
import { SiteApiError } from '../site/client.ts';
import { parsed } from '../site/documents.ts';
import { quoted } from '../topology/wording.ts';
import type { ConsoleSource, Sight, SiteApi } from './source.ts';
import { isReachable } from './state.ts';
import { traceRead } from './trace.ts';
import type { Watch } from './watch.ts';

const PAGE = packageFile('dist/console/page');
const MAX_BODY_BYTES = 64 * 1024;
const HEADERS = {
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'no-referrer',
  'cache-control': 'no-cache',
};

const prefixAt = z.object({
  site: z.string(),
  bucket: z.string().min(1).max(63),
  key: z.string().max(LIMITS.keyBytes),
});
const objectAt = prefixAt.extend({ key: prefixAt.shape.key.min(1) });

/** Passes on any request that is for neither the page nor `/api`. */
export function consoleRoutes(source: ConsoleSource): Router {
  // It brings in the maps, which a fog that nobody looks at need not load.
  let loading: Promise<Watch> | undefined;
  const watch = (): Promise<Watch> =>
    (loading ??= import('./watch.ts').then(({ Watch }) => new Watch(source, systemClock)));
  const needsToken: RequestHandler = async (request, response, next) => {
    const token = await source.token();
    requireToken(() => token)(request, response, next);
  };
  const actions = (): NonNullable<ConsoleSource['actions']> => {
    if (!source.actions) throw new UserError('this console only looks: its fog is not an emulated one');
    return source.actions;
  };

  const api = Router();
  // Another page can point its own DNS name at this port, and would then pass for the console's own.
  api.use((request, response, next) =>
    isPlainHost(request.hostname) ? next() : needsToken(request, response, next),
  );
  api.get('/state', async (_, response) => response.json(await (await watch()).state()));
  api.get('/land', async (_, response) => {
    const [{ plan, resources }, { mapOf }] = await Promise.all([source.look(), import('./geometry.ts')]);
    response.json(mapOf(plan, resources)?.land() ?? '');
  });

  api.use(needsToken, express.json({ limit: MAX_BODY_BYTES }));
  api.post('/unlock', (_, response) => response.json({}));
  api.post('/keys', async (request, response) => {
    const { site, bucket, key } = parsed(prefixAt, request.body);
    response.json(await apiOf(await source.look(), site).keys(bucket, key));
  });
  api.post('/trace', async (request, response) => {
    const { site, bucket, key } = parsed(objectAt, request.body);
    const sight = await source.look();
    const siteApi = apiOf(sight, site);
    const [located, { peers }, { sites }] = await Promise.all([
      siteApi.locate(bucket, key),
      siteApi.status(),
      watch().then((one) => one.state()),
    ]);
    const lost = [
      ...peers.filter(({ reachable }) => !reachable),
      ...sites.filter((one) => !isReachable(one)),
    ];
    const isLost = (other: string): boolean => lost.some(({ name }) => name === other || name === site);
    response.json(traceRead(sight, site, located, (other) => !isLost(other)));
  });
  api.post('/read', async (request, response) =>
    response.json(await actions().read(parsed(objectAt, request.body))),
  );
  api.post('/fault', async (request, response) => {
    await actions().fault(request.body);
    response.json({});
  });
  api.use((_, response) => response.status(404).json({ error: 'the console has no such call' }));

  return Router()
    .use((_, response, next) => {
      response.set(HEADERS);
      next();
    })
    .use('/api', api, answerFailure)
    .use(express.static(PAGE, { cacheControl: false }))
    .get('/', (_, response) =>
      response.status(500).type('text').send('The page is not built: run `npm run build`.\n'),
    );
}

function isPlainHost(host = ''): boolean {
  return host === 'localhost' || isIP(host.replace(/^\[|\]$/g, '')) > 0;
}

function apiOf({ plan, nodesOf }: Sight, site: string): SiteApi {
  if (!plan.sites.some(({ name }) => name === site)) throw new UserError(`no site is named ${quoted(site)}`);
  const [node] = nodesOf(site);
  if (!node) throw new FogError('unavailable', `${site} is stopped`);
  return node.api;
}

const answerFailure: ErrorRequestHandler = (error, _request, response, _next) => {
  const statusOf = (): number => {
    if (error instanceof UserError) return 400;
    if (error instanceof FogError) return 503;
    // A site's 401 is about our own token, and the page must not take it for the user's.
    if (error instanceof SiteApiError) return error.status === 404 ? 404 : 502;
    return error.type ? error.status : 500;
  };
  response.status(statusOf()).json({ error: messageOf(error) });
};
