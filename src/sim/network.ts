// The virtual network: each pair's routed delay, with loss, duplication, reordering and one-way partitions.
import { type Outcome, type Switchboard, type Transport, unavailable } from '../peer/switchboard.ts';
import type { Random } from '../runtime/random.ts';
import type { Routes } from '../topology/routes.ts';
import type { Scheduler } from './scheduler.ts';

/** Each is the chance, for one message. */
export interface Weather {
  loss: number;
  duplication: number;
  /** A late message takes up to `LATE_MS` more, so others overtake it. */
  lateness: number;
}

export const CALM: Weather = { loss: 0, duplication: 0, lateness: 0 };
const LATE_MS = 400;
/** A caller learns within this time that its message or the reply was lost, as when a connection is reset. */
const RESET_MS = 5_000;

export interface Message {
  from: string;
  to: string;
  method: string;
  request: unknown;
}

export class VirtualNetwork {
  weather = CALM;
  /** Requests sent, by method. */
  readonly sent = new Map<string, number>();
  /** May answer a request in its receiver's place, or have it dropped without a trace. */
  intercept: (message: Message) => Outcome | 'drop' | undefined = () => undefined;
  readonly #boards = new Map<string, Switchboard>();
  /** For each running site, what resets the calls that it has yet to answer. */
  readonly #answering = new WeakMap<Switchboard, Set<() => void>>();
  readonly #blocked = new Set<string>();

  constructor(
    private readonly scheduler: Scheduler,
    private readonly random: Random,
    public routes: Routes,
  ) {}

  attach(site: string, board: Switchboard): void {
    this.#boards.set(site, board);
    this.#answering.set(board, new Set());
  }

  detach(site: string): void {
    const board = this.#boards.get(site);
    const answering = board && this.#answering.get(board);
    for (const reset of answering ?? []) reset();
    answering?.clear();
    this.#boards.delete(site);
  }

  /** Drops what any of `from` sends to any of `to`. */
  block(from: readonly string[], to: readonly string[]): void {
    for (const a of from) for (const b of to) this.#blocked.add(`${a}>${b}`);
  }

  heal(): void {
    this.#blocked.clear();
  }

  /** `accepts` says whether the receiver's plan lets it hear from this site. */
  transport(from: string, isRunning: () => boolean, accepts: (to: string) => boolean): Transport {
    return {
      keepOpen: () => {},
      send: (to, { name }, request, settle) => {
        if (!isRunning()) return () => {};
        this.sent.set(name, (this.sent.get(name) ?? 0) + 1);
        const reset = (withinMs = RESET_MS): void => {
          const outcome = unavailable(`the connection to ${to} was lost`);
          if (settle) this.scheduler.after(this.random() * withinMs, () => isRunning() && settle(outcome));
        };
        // As with a connection, a message never reaches a later run of the site than the one it was sent to.
        const board = this.#boards.get(to);
        const arrive = async (): Promise<void> => {
          const verdict = this.intercept({ from, to, method: name, request });
          if (verdict === 'drop') return;
          // A site that is up refuses a dead connection at once.
          if (!board || this.#boards.get(to) !== board || !accepts(to))
            return reset(this.#boards.has(to) ? 1 : RESET_MS);
          const answering = this.#answering.get(board)?.add(reset);
          const outcome = verdict ?? (await board.deliver(from, name, request));
          if (!answering?.delete(reset) || !settle) return;
          if (!this.#carry(to, from, () => isRunning() && settle(outcome))) reset();
        };
        if (!this.#carry(from, to, arrive)) reset();
        return () => {};
      },
    };
  }

  /** Says whether the message will arrive. */
  #carry(from: string, to: string, arrive: () => unknown): boolean {
    const { random, weather } = this;
    const oneWayMs = this.routes.rttMs(from, to) / 2;
    if (this.#blocked.has(`${from}>${to}`) || !Number.isFinite(oneWayMs) || random() < weather.loss)
      return false;
    for (let copies = random() < weather.duplication ? 2 : 1; copies > 0; copies--) {
      this.scheduler.after(oneWayMs + (random() < weather.lateness ? random() * LATE_MS : 0), arrive);
    }
    return true;
  }
}
