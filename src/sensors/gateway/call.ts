// One call to the HTTP API of a site or of a gateway.
import {
  type Agent,
  request as httpRequest,
  type IncomingMessage,
  type OutgoingHttpHeaders,
} from 'node:http';
import { text } from 'node:stream/consumers';
import { messageOf } from '../../runtime/errors.ts';

export interface Endpoint {
  /** Such as `http://127.0.0.1:9080`. */
  url: string;
  /** A site's token, or for a gateway also `ACCESS_KEY_ID:SECRET`. */
  token: string;
  agent?: Agent | undefined;
  signal?: AbortSignal | undefined;
}

export interface Call {
  method?: string;
  path: string;
  headers?: OutgoingHttpHeaders;
  body?: Buffer | string;
  /** How long the other end may be silent. */
  patienceMs: number;
}

/** The other end refused or, if `status` is undefined, did not answer. */
export class CallError extends Error {
  override readonly name = 'CallError';

  constructor(
    message: string,
    readonly status?: number,
  ) {
    super(message);
  }
}

/** Gives a response whose body is yet to be read. Any status from 400 up is a CallError. */
export async function call(
  { url, token, agent, signal }: Endpoint,
  { method = 'GET', path, headers, body, patienceMs }: Call,
): Promise<IncomingMessage> {
  const send = url.startsWith('https:') ? (await import('node:https')).request : httpRequest;
  const response = await new Promise<IncomingMessage>((resolve, reject) => {
    const all = { ...headers, authorization: `Bearer ${token}` };
    const request = send(
      new URL(path, url),
      { method, headers: all, agent: agent ?? false, signal },
      resolve,
    );
    request.setTimeout(patienceMs, () => request.destroy(new Error(`no answer in ${patienceMs / 1000} s`)));
    request.on('error', reject).end(body);
  }).catch((error) => Promise.reject(new CallError(`cannot reach ${url}: ${messageOf(error)}`)));
  const { statusCode = 0 } = response;
  if (statusCode < 400) return response;
  const refusal = await jsonOf<{ error?: string }>(response).catch(() => undefined);
  throw new CallError(refusal?.error ?? `${url} answered ${statusCode}`, statusCode);
}

export async function jsonOf<T>(response: IncomingMessage): Promise<T> {
  try {
    return JSON.parse(await text(response));
  } catch {
    throw new CallError('the answer was cut short, or is not from Fogtree');
  }
}
