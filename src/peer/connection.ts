// A connection that this site dialled: it matches replies to calls, and notices when the far end falls silent.
// The far end acknowledges whatever it receives, so a slow handler or a long upload is not silence.
import type { TLSSocket } from 'node:tls';
import { messageOf } from '../runtime/errors.ts';
import type { Failure } from './dial.ts';
import {
  decodeBody,
  decodeOutcome,
  type Frame,
  frameReader,
  KIND,
  MAX_IN_FLIGHT,
  MAX_QUEUED_BYTES,
  PING,
} from './frames.ts';
import { type Settle, unavailable } from './switchboard.ts';

/** Quiet before a ping, then before the connection counts as silent. Round trips are added to each. */
const QUIET_MS = 100;
const PATIENCE_MS = 200;
/** Silence that closes a connection, and the same once another has taken its place. */
const DEAD_MS = 15_000;
const REPLACED_DEAD_MS = 300;
const MAX_RTT_MS = 1000;

export interface Message {
  id: number;
  name: string;
  frame: Buffer;
  /** A cast has none. */
  settle: Settle | undefined;
  sentOn?: Connection;
  sentMs?: number;
}

export type Direction = 'sent' | 'received';

export interface ConnectionEvents {
  traffic(name: string, direction: Direction, sizeBytes: number): void;
  /** The far end has accepted this site. */
  welcomed(): void;
  /** `silent` has changed. */
  changed(): void;
  closed(failure: Failure): void;
}

export class Connection {
  silent = false;
  /** The least time that the far end has taken to answer. */
  rttMs = MAX_RTT_MS;

  readonly #site: string;
  readonly #socket: TLSSocket;
  readonly #events: ConnectionEvents;
  readonly #calls = new Map<number, Message>();
  #timer: NodeJS.Timeout | undefined;
  #askedMs = performance.now();
  /** Something has arrived since the timer was set. */
  #heard = false;
  /** Nothing has arrived since the last message was sent. */
  #owed = true;
  #welcomed = false;
  #retired = false;
  #closed = false;

  constructor(site: string, socket: TLSSocket, events: ConnectionEvents) {
    this.#site = site;
    this.#socket = socket;
    this.#events = events;
    const read = frameReader((frame) => this.#receive(frame));
    socket.on('data', (chunk: Buffer) => {
      this.#hear();
      try {
        read(chunk);
      } catch (error) {
        this.close({ reason: messageOf(error), refused: true });
      }
    });
    socket.on('error', (error) => this.#lost(error.message));
    socket.on('close', () => this.#lost('it closed the connection'));
    this.#watch();
  }

  get busy(): boolean {
    return this.#calls.size > 0;
  }

  send(message: Message): void {
    if (this.#calls.size >= MAX_IN_FLIGHT || this.#socket.writableLength > MAX_QUEUED_BYTES) {
      message.settle?.(unavailable(`too many messages are waiting for ${this.#site}`));
      return;
    }
    this.#socket.write(message.frame);
    if (message.settle) {
      message.sentOn = this;
      message.sentMs = performance.now();
      this.#calls.set(message.id, message);
    }
    this.#events.traffic(message.name, 'sent', message.frame.length);
    this.#owed = true;
    if (!this.#timer) this.#watch();
  }

  forget(message: Message): void {
    this.#calls.delete(message.id);
  }

  /** Finds out whether an idle connection is still there. */
  probe(): void {
    if (!this.#timer) this.#ping();
  }

  /** No more will be sent. Closes once the calls in flight have ended. */
  retire(): void {
    this.#retired = true;
    if (this.silent) this.#closeAfter(REPLACED_DEAD_MS + this.rttMs);
    else if (!this.#timer) this.#watch();
  }

  close(failure: Failure): void {
    if (this.#closed) return;
    this.#closed = true;
    clearTimeout(this.#timer);
    this.#socket.destroy();
    this.#events.closed(failure);
    const outcome = unavailable(`cannot reach ${this.#site}: ${failure.reason}`);
    for (const message of this.#calls.values()) message.settle?.(outcome);
    this.#calls.clear();
  }

  #lost(reason: string): void {
    // In TLS 1.3 the handshake ends here before the far end has judged our certificate.
    if (this.#welcomed) this.close({ reason, refused: false });
    else
      this.close({ reason: "it hung up at once, and may not trust this site's certificate", refused: true });
  }

  #receive(frame: Frame): void {
    if (frame.kind === KIND.refusal) throw new Error(String(decodeBody(frame)).slice(0, 200));
    if (!this.#welcomed) {
      this.#welcomed = true;
      this.#measure(this.#askedMs);
      this.#events.welcomed();
    }
    if (frame.kind === KIND.pong) return;
    if (frame.kind !== KIND.reply && frame.kind !== KIND.failure) throw new Error('it sent an unknown frame');
    const call = this.#calls.get(frame.id);
    this.#calls.delete(frame.id);
    if (call?.sentMs !== undefined) this.#measure(call.sentMs);
    call?.settle?.(decodeOutcome(frame));
    this.#events.traffic(frame.name, 'received', frame.sizeBytes);
  }

  #measure(sinceMs: number): void {
    this.rttMs = Math.min(this.rttMs, performance.now() - sinceMs);
  }

  #hear(): void {
    this.#heard = true;
    this.#owed = false;
    if (!this.silent) return;
    this.silent = false;
    // The path may have become longer. If not, the next reply brings this down again.
    this.rttMs = Math.min(MAX_RTT_MS, performance.now() - this.#askedMs);
    this.#watch();
    this.#events.changed();
  }

  #watch(): void {
    this.#after(QUIET_MS + this.rttMs, () => this.#check());
  }

  #check(): void {
    if (this.#owed || this.busy) {
      if (this.#heard) this.#watch();
      else this.#ping();
    } else if (this.#retired) {
      // The last acknowledgement may be older than the last cast, so let the socket drain.
      this.#socket.end();
      this.#closeAfter(DEAD_MS);
    }
  }

  #ping(): void {
    this.#socket.write(PING);
    this.#askedMs = performance.now();
    this.#after(PATIENCE_MS + 2 * this.rttMs, () => {
      if (this.#heard) return this.#check();
      this.silent = true;
      this.#closeAfter(DEAD_MS);
      this.#events.changed();
    });
  }

  #closeAfter(delayMs: number): void {
    this.#after(delayMs, () => this.close({ reason: 'it fell silent', refused: false }));
  }

  #after(delayMs: number, action: () => void): void {
    clearTimeout(this.#timer);
    if (this.#closed) return;
    this.#heard = false;
    this.#timer = setTimeout(() => {
      this.#timer = undefined;
      action();
    }, delayMs);
  }
}
