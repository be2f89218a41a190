// Carries a TCP connection over a pair of wires.
import { Socket } from 'node:net';
import { pickTarget, type Route } from './route.ts';
import type { Scheduler } from './timeline.ts';
import type { Wire } from './wire.ts';

/** The most that one direction has on its way, like TCP's window. */
const WINDOW_BYTES = 16 * 2 ** 20;
/** The most that is read ahead of the wire. */
const READ_AHEAD_BYTES = 128 * 1024;
/** A stream that the relay served late may use the wire's idle time this far back, and so keeps its rate. */
const CATCH_UP_MS = 20;

/** `end` is an orderly close of one direction, and `reset` the loss of the connection. */
type Cargo = Buffer | 'end' | 'reset';

/**
 * The caller's kernel has its handshake with the relay at once, so the round trip is charged here: the
 * caller's first bytes leave one round trip after it connected. On a blocked wire, the connection hangs.
 */
export function carryStream(caller: Socket, route: Route): void {
  const { out, back, scheduler } = route;
  // Node ignores `noDelay` among the options of a socket's own `connect`.
  const callee = new Socket({ allowHalfOpen: true }).setNoDelay();
  const [outbound, inbound] = [
    new Flow(caller, callee, out, scheduler),
    new Flow(callee, caller, back, scheduler),
  ];
  let isDialled = false;

  const dial = (): void => {
    isDialled = true;
    const openMs = scheduler.nowMs() + out.shape.delayMs + back.shape.delayMs;
    scheduler.at(openMs, () => {
      const target = pickTarget(route);
      const refuse = (): void => reset(caller);
      if (!target || caller.destroyed) return refuse();
      callee.once('error', refuse).connect(target, () => {
        callee.off('error', refuse);
        outbound.open(openMs);
        inbound.open(openMs + out.shape.delayMs);
      });
    });
  };
  const giveUp = (): void => {
    if (isDialled) return;
    out.forget(dial);
    caller.destroy();
    callee.destroy();
  };
  caller.once('end', giveUp).once('close', giveUp);
  if (out.shape.blocked) out.whenOpen(dial);
  else dial();
}

/** One direction of a connection. Its bytes arrive in order, whatever the jitter. */
class Flow {
  readonly #waiting: { cargo: Cargo; readMs: number }[] = [];
  #waitingBytes = 0;
  #travellingBytes = 0;
  /** When its last turn on the wire ends. Infinite until the connection is open. */
  #nextTurnMs = Infinity;
  #lastArrivalMs = 0;
  #isScheduled = false;

  constructor(
    private readonly source: Socket,
    private readonly sink: Socket,
    private readonly wire: Wire,
    private readonly scheduler: Scheduler,
  ) {
    source.on('data', (chunk: Buffer) => this.#take(chunk));
    source.on('end', () => this.#take('end'));
    source.on('error', () => this.#take('reset'));
  }

  open(atMs: number): void {
    this.#nextTurnMs = atMs;
    this.#pump();
  }

  #take(cargo: Cargo): void {
    this.#waiting.push({ cargo, readMs: this.scheduler.nowMs() });
    this.#waitingBytes += sizeOf(cargo);
    this.#pump();
    if (this.#waitingBytes > READ_AHEAD_BYTES) this.source.pause();
  }

  readonly #pump = (): void => {
    const nowMs = this.scheduler.nowMs();
    for (let first = this.#waiting[0]; first; first = this.#waiting[0]) {
      if (this.#isScheduled || this.#nextTurnMs === Infinity || this.#travellingBytes > WINDOW_BYTES) break;
      if (this.wire.shape.blocked) {
        this.wire.whenOpen(this.#resume);
      } else if (this.#nextTurnMs > nowMs) {
        this.#isScheduled = true;
        this.scheduler.at(this.#nextTurnMs, () => {
          this.#isScheduled = false;
          this.#pump();
        });
      } else {
        this.#send(this.#nextTurn(first), Math.max(first.readMs, this.#nextTurnMs, nowMs - CATCH_UP_MS));
        continue;
      }
      break;
    }
    if (this.#waitingBytes <= READ_AHEAD_BYTES) this.source.resume();
  };

  /** What was held by a partition starts its journey when that ends. */
  readonly #resume = (): void => this.open(this.scheduler.nowMs());

  #nextTurn(first: { cargo: Cargo }): Cargo {
    const { cargo } = first;
    const { turnBytes } = this.wire;
    if (typeof cargo === 'string' || cargo.length <= turnBytes) {
      this.#waiting.shift();
      return cargo;
    }
    first.cargo = cargo.subarray(turnBytes);
    return cargo.subarray(0, turnBytes);
  }

  #send(cargo: Cargo, readyMs: number): void {
    const sizeBytes = sizeOf(cargo);
    const { sentMs, arrivesMs, lost } = this.wire.send(sizeBytes, readyMs);
    this.#waitingBytes -= sizeBytes;
    this.#travellingBytes += sizeBytes;
    this.#nextTurnMs = sentMs;
    // TCP sends a lost packet again about a round trip later, and what follows waits for it.
    this.#lastArrivalMs = Math.max(this.#lastArrivalMs, arrivesMs + (lost ? 2 * this.wire.shape.delayMs : 0));
    this.scheduler.at(this.#lastArrivalMs, () => this.#deliver(cargo));
  }

  #deliver(cargo: Cargo): void {
    const written = (): void => {
      this.#travellingBytes -= sizeOf(cargo);
      this.#pump();
    };
    if (cargo === 'reset') reset(this.sink);
    else if (this.sink.destroyed) written();
    else if (cargo === 'end') this.sink.end();
    else this.sink.write(cargo, written);
  }
}

function sizeOf(cargo: Cargo): number {
  return typeof cargo === 'string' ? 0 : cargo.length;
}

function reset(socket: Socket): void {
  // The system refuses to reset a socket that is being shut down.
  if (socket.destroyed || socket.writableEnded) socket.destroy();
  else socket.resetAndDestroy();
}
