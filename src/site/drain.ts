// Closes an HTTP server without cutting short the requests that it is answering.
import { once } from 'node:events';
import type { Server } from 'node:http';
import { systemClock, within } from '../runtime/clock.ts';

/** How long requests in flight have to end. Kubernetes allows 30 s for the whole shutdown. */
const DRAIN_MS = 10_000;
const IDLE_SWEEP_MS = 20;

/** Takes no more connections, and closes each open one once its request has been answered. */
export async function drain(server: Server): Promise<void> {
  if (!server.listening) return;
  const sweeper = setInterval(() => server.closeIdleConnections(), IDLE_SWEEP_MS);
  await within(systemClock, DRAIN_MS, once(server.close(), 'close'));
  clearInterval(sweeper);
  server.closeAllConnections();
}
