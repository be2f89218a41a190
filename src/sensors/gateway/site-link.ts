// How a gateway reaches its site: through the site API, with the site's token. Every failure is a CallError.
import { Agent, type IncomingMessage } from 'node:http';
import { type Call, CallError, call, jsonOf } from './call.ts';
import type { Settings } from './settings.ts';

export const PATIENCE_MS = { settings: 5000, delivery: 60_000, query: 300_000 };

export interface SiteLink {
  /** Undefined if they have not changed since the last call. `isDone` says that the gateway is closed and empty. */
  settings(isDone: boolean): Promise<Settings | undefined>;
  /** Resolves once the batch is on the site's disk. */
  deliver(stream: string, batch: Buffer): Promise<void>;
  /** Waits until other sites have what was delivered, and says whether they do. */
  settle(): Promise<boolean>;
  /** Passes on a query. */
  ask(path: string, accept: string | undefined): Promise<IncomingMessage>;
  close(): void;
}

export function linkTo(url: string, token: () => string): SiteLink {
  const agent = new Agent({ keepAlive: true });
  const send = (what: Call): Promise<IncomingMessage> => call({ url, token: token(), agent }, what);
  // `siteApi` may name some other server, whose success must not pass for the site's.
  const stranger = ({ statusCode }: IncomingMessage): CallError =>
    new CallError(`${url} answered ${statusCode}, but not as a Fogtree site's API does`);
  let etag = '';
  return {
    async settings(isDone) {
      const headers = { 'if-none-match': etag };
      const response = await send({
        path: `/v1/sensors/settings${isDone ? '?done' : ''}`,
        headers,
        patienceMs: PATIENCE_MS.settings,
      });
      if (response.statusCode === 304) return void response.resume();
      const settings = await jsonOf<Settings | null>(response);
      if (!Array.isArray(settings?.streams) || !Array.isArray(settings.credentials)) throw stranger(response);
      etag = response.headers.etag ?? '';
      return settings;
    },
    async deliver(stream, body) {
      const response = await send({
        method: 'POST',
        path: `/v1/sensors/streams/${stream}`,
        headers: { 'content-type': 'application/vnd.msgpack' },
        body,
        patienceMs: PATIENCE_MS.delivery,
      });
      if (response.resume().statusCode !== 204) throw stranger(response);
    },
    async settle() {
      const response = await send({
        method: 'POST',
        path: '/v1/sensors/settle',
        patienceMs: PATIENCE_MS.delivery,
      });
      return (await jsonOf<{ placed: boolean }>(response)).placed;
    },
    ask: (path, accept = '*/*') => send({ path, headers: { accept }, patienceMs: PATIENCE_MS.query }),
    close: () => agent.destroy(),
  };
}
