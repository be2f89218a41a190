// What the relay's TCP and UDP halves are given for one port.
import type { Scheduler } from './timeline.ts';
import type { Wire } from './wire.ts';

export const LOOPBACK = '127.0.0.1';

export interface Route {
  /** From the caller to the site that it calls. */
  out: Wire;
  back: Wire;
  scheduler: Scheduler;
  /** The real ports of that site's running nodes. */
  targets(): readonly number[];
}

/** Spreads callers over a site's nodes, as a Kubernetes Service does. */
export function pickTarget({ targets }: Route): number | undefined {
  const ports = targets();
  return ports[Math.floor(Math.random() * ports.length)];
}
