// One lane to one site: keeps a working connection, and holds messages while there is none.
// After a partition TCP may take a minute to retry, so a silent connection is raced against fresh ones.
import type { TLSSocket } from 'node:tls';
import type { Log } from '../runtime/log.ts';
import { Connection, type ConnectionEvents, type Message } from './connection.ts';
import { dial, type Failure, HANDSHAKE_TIMEOUT_MS, type Target } from './dial.ts';
import type { FalseAlarms } from './false-alarms.ts';
import { MAX_IN_FLIGHT, MAX_QUEUED_BYTES } from './frames.ts';
import { unavailable } from './switchboard.ts';

/** Gaps between attempts while a message waits: after a failure, after a refusal, and while none answers. */
const RETRY_MS = 50;
const REFUSED_RETRY_MS = 400;
const RACE_MS = 250;
/** The longest gap between attempts, and the same while no message waits. A site that returns dials us first. */
const MAX_BACKOFF_MS = 5000;
const MAX_IDLE_BACKOFF_MS = 30_000;
const MAX_ATTEMPTS = 4;
/** How long a cast waits for a connection. */
const CAST_WAIT_MS = 3000;

export interface LinkOptions {
  site: string;
  /** Asked at each attempt, since addresses and certificates change. */
  target(): Target;
  /** All this site's attempts that the far end's system has taken, and that have yet to end. */
  handshakes: Set<unknown>;
  falseAlarms: FalseAlarms;
  onConnected?(): void;
  traffic: ConnectionEvents['traffic'];
  log: Log;
}

export class Link {
  lastUsedMs = performance.now();

  readonly #options: LinkOptions;
  /** The current connection, and those that are ending their calls. */
  readonly #connections = new Set<Connection>();
  #current: Connection | undefined;
  readonly #waiting = new Set<Message>();
  #waitingBytes = 0;
  /** Functions that abandon the attempts under way, oldest first. */
  #attempts: (() => void)[] = [];
  #lastAttemptMs = Number.NEGATIVE_INFINITY;
  #failures = 0;
  /** Attempts that the far end's system has taken since the site last answered or refused one. */
  #queued = 0;
  #lastFailure: Failure | undefined;
  #rttMs = 0;
  /** From when the link stays open while idle. */
  #eagerFromMs: number | undefined;
  #timer: NodeJS.Timeout | undefined;
  #closed = false;

  constructor(options: LinkOptions) {
    this.#options = options;
  }

  get needed(): boolean {
    return this.#eagerFromMs !== undefined || this.#waiting.size > 0 || this.#current?.busy === true;
  }

  get isConnected(): boolean {
    return this.#current !== undefined;
  }

  send(message: Message): void {
    this.lastUsedMs = performance.now();
    if (this.#current?.silent === false) {
      this.#current.send(message);
    } else if (this.#waiting.size >= MAX_IN_FLIGHT || this.#waitingBytes > MAX_QUEUED_BYTES) {
      message.settle?.(unavailable(`too many messages are waiting for ${this.#options.site}`));
    } else {
      this.#waiting.add(message);
      this.#waitingBytes += message.frame.length;
      if (!message.settle) setTimeout(() => this.forget(message), CAST_WAIT_MS).unref();
      this.#tend();
    }
  }

  forget(message: Message): void {
    if (this.#waiting.delete(message)) this.#waitingBytes -= message.frame.length;
    message.sentOn?.forget(message);
  }

  keepOpen(afterMs: number): void {
    this.#eagerFromMs ??= performance.now() + afterMs;
    this.#tend();
  }

  letClose(): void {
    this.#eagerFromMs = undefined;
  }

  /** The site has just dialled us, so it may have restarted or come back within reach. */
  nudge(): void {
    if (this.#current?.silent === false) {
      this.#current.probe();
      return;
    }
    this.#failures = 0;
    const recent = this.#attempts.length > 0 && performance.now() - this.#lastAttemptMs < RACE_MS;
    if (this.needed && !recent) this.#attempt();
  }

  /** Starts afresh at a new address. Calls in flight may still end at the old one. */
  redial(): void {
    this.#abandonAttempts();
    this.#current?.retire();
    this.#current = undefined;
    this.#failures = 0;
    this.#queued = 0;
    this.#lastAttemptMs = Number.NEGATIVE_INFINITY;
    this.#tend();
  }

  /** Fails every call and drops every connection. The link will dial again if it is needed. */
  reset(reason: string): void {
    this.#abandonAttempts();
    this.#current = undefined;
    for (const connection of this.#connections) connection.close({ reason, refused: false });
    this.#failWaiting(reason);
    this.#tend();
  }

  close(reason: string): void {
    this.#closed = true;
    this.reset(reason);
  }

  /** Sends what waits if it can. If not, dials or sets the time to. */
  #tend(): void {
    clearTimeout(this.#timer);
    const current = this.#current;
    if (current?.silent === false) {
      this.#abandonAttempts();
      for (const message of this.#takeWaiting()) current.send(message);
      return;
    }
    const dueMs = this.#nextAttemptMs();
    if (this.#closed || dueMs === undefined) return;
    const waitMs = dueMs - performance.now();
    if (waitMs > 0) this.#timer = setTimeout(() => this.#tend(), waitMs);
    else this.#attempt();
  }

  #nextAttemptMs(): number | undefined {
    const underWay = this.#attempts.length > 0;
    if (this.#waiting.size > 0 || this.#current?.busy) {
      if (underWay) return this.#lastAttemptMs + this.#raceMs();
      return this.#lastAttemptMs + (this.#lastFailure?.refused ? REFUSED_RETRY_MS : RETRY_MS);
    }
    if (this.#eagerFromMs === undefined || underWay) return undefined;
    const backoffMs = Math.min(RETRY_MS * 4 ** this.#failures, MAX_IDLE_BACKOFF_MS);
    return Math.max(this.#eagerFromMs, this.#lastAttemptMs + backoffMs);
  }

  /**
   * A busy site accepts one connection in each turn of its event loop. If its peers dialled faster than that,
   * every attempt would time out in its queue, for as long as they kept on. So this site's attempts race less
   * the more of them are waiting in such queues, on this link or on any.
   */
  #raceMs(): number {
    const leastMs = Math.max(RACE_MS, Math.min(2 * this.#rttMs, 2 * RACE_MS));
    const ownMs = Math.min(leastMs * 2 ** this.#queued, MAX_BACKOFF_MS);
    return Math.max(ownMs, Math.min(leastMs * this.#options.handshakes.size, HANDSHAKE_TIMEOUT_MS));
  }

  #attempt(): void {
    const { target, handshakes, falseAlarms } = this.#options;
    if (this.#current?.silent && !falseAlarms.takeTurn(performance.now())) {
      clearTimeout(this.#timer);
      this.#timer = setTimeout(() => this.#tend(), RACE_MS);
      return;
    }
    // The oldest is spared: on a very slow path it is the only one that can finish.
    if (this.#attempts.length >= MAX_ATTEMPTS) this.#attempts.splice(1, 1)[0]?.();
    const abandon = dial(target(), {
      reached: () => {
        this.#queued++;
        handshakes.add(abandon);
      },
      ended: () => handshakes.delete(abandon),
      connected: (socket) => this.#adopt(socket),
      failed: (failure) => {
        const newest = this.#attempts.at(-1) === abandon;
        this.#attempts = this.#attempts.filter((other) => other !== abandon);
        this.#note(failure);
        if (newest) {
          this.#queued = 0;
          this.#failWaiting(failure.reason);
        }
        this.#tend();
      },
    });
    this.#attempts.push(abandon);
    this.#lastAttemptMs = performance.now();
    this.#tend();
  }

  #adopt(socket: TLSSocket): void {
    const { site, traffic, log, falseAlarms } = this.#options;
    const connection = new Connection(site, socket, {
      traffic,
      welcomed: () => {
        if (this.#lastFailure) log.info({ peer: site }, 'connected to a peer');
        this.#failures = 0;
        this.#lastFailure = undefined;
        this.#options.onConnected?.();
      },
      changed: () => {
        this.#rttMs = connection.rttMs;
        if (!connection.silent && this.#queued > 0 && this.#attempts.length > 0)
          falseAlarms.note(performance.now());
        this.#tend();
      },
      closed: (failure) => {
        this.#connections.delete(connection);
        if (connection !== this.#current) return;
        this.#current = undefined;
        this.#note(failure);
        this.#tend();
      },
    });
    this.#connections.add(connection);
    this.#queued = 0;
    this.#current?.retire();
    this.#current = connection;
    this.#tend();
  }

  #note(failure: Failure): void {
    const { site, log } = this.#options;
    if (failure.reason !== this.#lastFailure?.reason) {
      log[failure.refused ? 'warn' : 'info']({ peer: site, reason: failure.reason }, 'cannot reach a peer');
    }
    this.#failures++;
    this.#lastFailure = failure;
  }

  #failWaiting(reason: string): void {
    const outcome = unavailable(`cannot reach ${this.#options.site}: ${reason}`);
    for (const message of this.#takeWaiting()) message.settle?.(outcome);
  }

  #takeWaiting(): Message[] {
    const messages = [...this.#waiting];
    this.#waiting.clear();
    this.#waitingBytes = 0;
    return messages;
  }

  #abandonAttempts(): void {
    for (const abandon of this.#attempts.splice(0)) abandon();
  }
}
