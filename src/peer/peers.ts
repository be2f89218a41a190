// Other sites as protocol code sees them. Live sites use mutual TLS; the simulator uses a virtual network.
import type { z } from 'zod';

/** The most that one encoded request or reply may take. */
export const MAX_MESSAGE_BYTES = 8 * 1024 * 1024;

/** Each has a connection of its own, so that a transfer never delays a lookup. */
export type Lane = 'control' | 'bulk';

/**
 * One kind of message. What arrives is parsed with these schemas before protocol code sees it.
 * Values may hold plain objects, arrays, strings, numbers, booleans, null and `Uint8Array`.
 */
export interface Method<Request, Reply> {
  name: string;
  request: z.ZodType<Request>;
  reply: z.ZodType<Reply>;
  lane: Lane;
}

export function method<Request, Reply>(
  name: string,
  request: z.ZodType<Request>,
  reply: z.ZodType<Reply>,
  lane: Lane = 'control',
): Method<Request, Reply> {
  return { name, request, reply, lane };
}

/** `from` is the sender's name, proven by its certificate. */
export type Handler<Request, Reply> = (request: Request, from: string) => Promise<Reply> | Reply;

export interface CallOptions {
  timeoutMs: number;
  signal?: AbortSignal | undefined;
}

/** Messages may be lost, repeated or reordered. A message to this site itself never touches the network. */
export interface Peers {
  /**
   * Rejects with the handler's `FogError`, or with an `unavailable` one if the site cannot be reached,
   * does not answer in time or fails in any other way.
   */
  call<Request, Reply>(
    to: string,
    method: Method<Request, Reply>,
    request: Request,
    options: CallOptions,
  ): Promise<Reply>;
  /** Sends without waiting for a reply. Never throws. */
  cast<Request>(to: string, method: Method<Request, void>, request: Request): void;
  handle<Request, Reply>(method: Method<Request, Reply>, handler: Handler<Request, Reply>): void;
  /** Names the sites whose connections stay open while idle, since a handshake costs more than a read. */
  keepOpen(sites: readonly string[]): void;
}
