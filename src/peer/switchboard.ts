// The half of `Peers` that needs no network: handlers, schemas, deadlines, errors and calls to this site itself.
// Live sites put it over mutual TLS, and the simulator over a virtual network.
import type { Clock } from '../runtime/clock.ts';
import { FogError, type FogErrorCode, messageOf } from '../runtime/errors.ts';
import type { Log } from '../runtime/log.ts';
import type { CallOptions, Handler, Lane, Method, Peers } from './peers.ts';

/** How a request ended, as plain data. */
export type Outcome = { ok: true; value: unknown } | { ok: false; code: FogErrorCode; message: string };

export type Settle = (outcome: Outcome) => void;

export interface Transport {
  /**
   * Carries a request to `deliver` at another site, and its outcome back to `settle`, which a cast lacks.
   * May settle at once, late, twice or never. The function returned says that nobody waits any longer.
   */
  send(to: string, method: { name: string; lane: Lane }, request: unknown, settle?: Settle): () => void;
  keepOpen(sites: readonly string[]): void;
}

export interface SwitchboardOptions {
  site: string;
  clock: Clock;
  log: Log;
  transport: Transport;
}

export function unavailable(message: string): Outcome {
  return { ok: false, code: 'unavailable', message };
}

export class Switchboard implements Peers {
  readonly #options: SwitchboardOptions;
  readonly #handlers = new Map<string, (request: unknown, from: string) => unknown>();

  constructor(options: SwitchboardOptions) {
    this.#options = options;
  }

  call<Request, Reply>(
    to: string,
    method: Method<Request, Reply>,
    request: Request,
    { timeoutMs, signal }: CallOptions,
  ): Promise<Reply> {
    return new Promise((resolve, reject) => {
      let forget: (() => void) | undefined;
      const settle: Settle = (outcome) => {
        cancelTimer();
        signal?.removeEventListener('abort', abort);
        forget?.();
        if (!outcome.ok) return reject(new FogError(outcome.code, outcome.message));
        const reply = method.reply.safeParse(outcome.value);
        if (reply.success) return resolve(reply.data);
        reject(
          new FogError('unavailable', `${to} gave a malformed reply to ${method.name}`, {
            cause: reply.error,
          }),
        );
      };
      const abort = (): void => settle(unavailable(`${method.name} to ${to} was cancelled`));
      const cancelTimer = this.#options.clock.after(timeoutMs, () =>
        settle(unavailable(`${to} did not answer ${method.name} in ${Math.round(timeoutMs)} ms`)),
      );
      if (signal?.aborted) return abort();
      signal?.addEventListener('abort', abort);
      forget = this.#send(to, method, request, settle);
    });
  }

  cast<Request>(to: string, method: Method<Request, void>, request: Request): void {
    this.#send(to, method, request);
  }

  handle<Request, Reply>(method: Method<Request, Reply>, handler: Handler<Request, Reply>): void {
    if (this.#handlers.has(method.name)) throw new Error(`${method.name} already has a handler`);
    this.#handlers.set(method.name, (request, from) => handler(method.request.parse(request), from));
  }

  keepOpen(sites: readonly string[]): void {
    this.#options.transport.keepOpen(sites.filter((site) => site !== this.#options.site));
  }

  handles(name: string): boolean {
    return this.#handlers.has(name);
  }

  /** Runs the handler for a request that has arrived. Never rejects. */
  async deliver(from: string, name: string, request: unknown): Promise<Outcome> {
    const { site, log } = this.#options;
    const handler = this.#handlers.get(name);
    if (!handler) return unavailable(`${site} does not handle ${name}`);
    try {
      return { ok: true, value: await handler(request, from) };
    } catch (error) {
      if (error instanceof FogError) return { ok: false, code: error.code, message: error.message };
      log.error({ err: error, from, method: name }, 'a request from a peer failed');
      return unavailable(`${name} failed at ${site}`);
    }
  }

  #send(to: string, method: { name: string; lane: Lane }, request: unknown, settle?: Settle) {
    const { site, log, transport } = this.#options;
    if (to === site) {
      // As over a network, the handler never runs inside its caller.
      queueMicrotask(() => this.deliver(site, method.name, request).then(settle));
      return undefined;
    }
    try {
      return transport.send(to, method, request, settle);
    } catch (error) {
      log.error({ err: error, to, method: method.name }, 'a request could not be sent');
      settle?.(unavailable(`cannot send ${method.name} to ${to}: ${messageOf(error)}`));
      return undefined;
    }
  }
}
