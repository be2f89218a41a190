// The operator's console. It reads what the leader has stored, so any replica can serve it, and only while watched.
import { createServer } from 'node:http';
import express from 'express';
import { consoleRoutes } from '../console/server.ts';
import { CALL_LIMIT_MS, type ConsoleSource, type Sight } from '../console/source.ts';
import type { Address } from '../peer/address.ts';
import { listen } from '../peer/listen.ts';
import { ofKind, siteSpecsOf } from '../resources/resource.ts';
import { FogError, messageOf } from '../runtime/errors.ts';
import { controlsOf } from './addresses.ts';
import { controlClient } from './delivery.ts';
import type { Api } from './kube/api.ts';
import { POD, SECRET } from './kube/kinds.ts';
import { memoryIn, trustIn } from './memory.ts';
import type { Monitor } from './monitor.ts';
import {
  AUTHORITY_SECRET,
  COMPONENT_LABEL,
  CONSOLE_SECRET,
  MANAGED_SELECTOR,
  STATE_SECRET,
} from './names.ts';
import { consoleTokenOf, type Trust } from './trust.ts';

/** However many pages are open, the API server is asked no more often than this. */
const FRESH_MS = 3000;

export async function startConsole(
  at: Address,
  api: Pick<Api, 'namespace' | 'get' | 'list'>,
): Promise<Monitor> {
  const server = createServer(
    express()
      .disable('x-powered-by')
      .use(consoleRoutes(consoleOf(api))),
  );
  return {
    address: await listen(server, at, 'the console'),
    close: () => server.close().closeAllConnections(),
  };
}

function consoleOf(api: Pick<Api, 'namespace' | 'get' | 'list'>): ConsoleSource {
  const trust = keptFresh(async (): Promise<Trust> => {
    const secret = await api.get(SECRET, AUTHORITY_SECRET);
    if (!secret) throw new FogError('unavailable', 'the operator is still starting');
    return trustIn(secret);
  });

  async function look(): Promise<Sight> {
    const [trusted, state, pods] = await Promise.all([
      trust(),
      api.get(SECRET, STATE_SECRET),
      api.list(POD, `${MANAGED_SELECTOR},${COMPONENT_LABEL}=site`),
    ]);
    const memory = state && memoryIn(state);
    if (!memory?.planned || memory.shelved)
      throw new FogError('unavailable', `there is no FogSite in the namespace ${api.namespace} yet`);
    const { plan, accepted: resources } = memory.planned;
    const specs = siteSpecsOf(resources);
    const podsOf = (setName: string) =>
      pods.items.filter(({ metadata }) => metadata.name.replace(/-\d+$/, '') === setName);
    return {
      name: ofKind(resources, 'FogNetwork')[0]?.metadata.name ?? api.namespace,
      plan,
      resources,
      nodesOf(name) {
        const spec = specs.get(name);
        return (spec ? controlsOf({ podsOf }, { name, spec }) : []).map((control) => ({
          id: control.id,
          api: controlClient(control, trusted, { timeoutMs: CALL_LIMIT_MS }),
        }));
      },
    };
  }

  return {
    look: keptFresh(look),
    token: async () => consoleTokenOf(await trust()),
    tokenCommand: `kubectl get secret -n ${api.namespace} ${CONSOLE_SECRET} -o jsonpath='{.data.token}' | base64 -d`,
  };
}

/** A failure is kept as long as an answer, so that a page does not hammer an API server in trouble. */
function keptFresh<T>(read: () => Promise<T>): () => Promise<T> {
  let last: { atMs: number; value: Promise<T> } | undefined;
  const explain = (cause: unknown): never => {
    if (cause instanceof FogError) throw cause;
    throw new FogError('unavailable', `cannot read the fog from the API server: ${messageOf(cause)}`, {
      cause,
    });
  };
  return () => {
    if (!last || performance.now() - last.atMs > FRESH_MS)
      last = { atMs: performance.now(), value: read().catch(explain) };
    return last.value;
  };
}
