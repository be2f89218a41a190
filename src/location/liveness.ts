// Which sites answer, how quickly, and so how long to wait for each.
import type { Method } from '../peer/peers.ts';
import type { PeerStatus } from '../resources/site-status.ts';
import { FogError } from '../runtime/errors.ts';
import type { Context } from './context.ts';

const SAMPLES = 9;
/** A site that answers heartbeats is given this long, since it may only be busy. */
const BUSY_MS = 10_000;
/** Allows for work at both ends, on top of the round trips. */
const SLACK_MS = 80;

interface Peer {
  heardMs: number;
  silent: boolean;
  rttsMs: number[];
  clockOffsetMs: number | undefined;
  /** Ends the calls in flight when the site falls silent. */
  calls: Set<() => void>;
}

export class Liveness {
  readonly #peers = new Map<string, Peer>();
  readonly #onReturn: ((site: string) => void)[] = [];

  constructor(private readonly context: Context) {}

  /** True until a heartbeat has failed. */
  isReachable(site: string): boolean {
    return this.context.view.site(site) !== undefined && !this.#peers.get(site)?.silent;
  }

  /** Whether a call to the site is in flight. */
  isAwaited(site: string): boolean {
    return (this.#peers.get(site)?.calls.size ?? 0) > 0;
  }

  rttMs(site: string): number {
    return this.#measuredMs(site) ?? this.context.view.rttMs(this.context.site, site);
  }

  /** How long to wait for a site before trying another beside it. */
  patienceMs(site: string): number {
    return 2 * this.rttMs(site) + SLACK_MS;
  }

  /** Calls a site. One that is silent still gets a short chance, as it may have just come back. */
  async ask<Request, Reply>(
    to: string,
    method: Method<Request, Reply>,
    request: Request,
    busyMs = BUSY_MS,
  ): Promise<Reply> {
    const peer = this.#peer(to);
    const timeoutMs = peer.silent ? 2 * this.patienceMs(to) : busyMs + 4 * this.rttMs(to);
    let giveUp = (): void => {};
    try {
      const reply = await new Promise<Reply>((resolve, reject) => {
        giveUp = () => reject(new FogError('unavailable', `${to} does not answer`));
        peer.calls.add(giveUp);
        this.context.peers.call(to, method, request, { timeoutMs }).then(resolve, reject);
      });
      this.heard(to);
      return reply;
    } finally {
      peer.calls.delete(giveUp);
    }
  }

  heard(site: string): void {
    const peer = this.#peer(site);
    peer.heardMs = this.context.clock.monotonicMs();
    if (!peer.silent) return;
    peer.silent = false;
    this.context.log.info({ peer: site }, 'peer is reachable');
    for (const listener of this.#onReturn) listener(site);
  }

  measured(site: string, rttMs: number, clockOffsetMs: number): void {
    const peer = this.#peer(site);
    peer.rttsMs = [...peer.rttsMs.slice(1 - SAMPLES), rttMs];
    peer.clockOffsetMs = clockOffsetMs;
  }

  /** A heartbeat sent at `sentMs` failed. */
  missed(site: string, sentMs: number): void {
    const peer = this.#peer(site);
    if (peer.silent || peer.heardMs > sentMs) return;
    peer.silent = true;
    this.context.log.warn({ peer: site }, 'peer is unreachable');
    for (const giveUp of peer.calls) giveUp();
  }

  onReturn(listener: (site: string) => void): void {
    this.#onReturn.push(listener);
  }

  status(site: string): PeerStatus {
    const { silent, heardMs, clockOffsetMs } = this.#peer(site);
    return {
      name: site,
      reachable: !silent && Number.isFinite(heardMs),
      rttMs: this.#measuredMs(site),
      clockOffsetMs,
    };
  }

  #measuredMs(site: string): number | undefined {
    const rttsMs = this.#peers.get(site)?.rttsMs.toSorted((a, b) => a - b);
    return rttsMs?.[(rttsMs.length - 1) >> 1];
  }

  #peer(site: string): Peer {
    const peer = this.#peers.get(site) ?? {
      heardMs: Number.NEGATIVE_INFINITY,
      silent: false,
      rttsMs: [],
      clockOffsetMs: undefined,
      calls: new Set(),
    };
    this.#peers.set(site, peer);
    return peer;
  }
}
