// Runs actions at given instants, to about a tenth of a millisecond.
//
// Node's timers are good only to a millisecond, and spinning would take a core from the sites. So a timer
// covers most of a wait, and the rest is slept in short naps, between which the event loop reads its sockets.
// A nap blocks the thread, which is why the relay has one of its own.
import { Heap } from '../../topology/heap.ts';

/** How late a timer may fire on a machine at rest. */
const TIMER_SLACK_MS = 1.2;
const NAP_MS = 0.1;
/** The kernel lengthens every nap by about this much. */
const OVERSLEEP_MS = 0.07;

interface Entry {
  atMs: number;
  order: number;
  action(): void;
}

export interface Scheduler {
  nowMs(): number;
  /** Never runs `action` early, nor before returning. Actions of one instant run in the order given. */
  at(atMs: number, action: () => void): void;
}

export class Timeline implements Scheduler {
  readonly #queue = new Heap<Entry>((a, b) => a.atMs < b.atMs || (a.atMs === b.atMs && a.order < b.order));
  readonly #pillow = new Int32Array(new SharedArrayBuffer(4));
  #next: Entry | undefined;
  #order = 0;
  #timer: NodeJS.Timeout | undefined;
  #isAwake = false;

  nowMs(): number {
    return performance.now();
  }

  at(atMs: number, action: () => void): void {
    const entry = { atMs, order: this.#order++, action };
    if (this.#next && this.#next.atMs <= atMs) {
      this.#queue.push(entry);
      return;
    }
    if (this.#next) this.#queue.push(this.#next);
    this.#next = entry;
    if (!this.#isAwake) this.#arm();
  }

  #arm(): void {
    clearTimeout(this.#timer);
    this.#isAwake = false;
    if (!this.#next) return;
    const coarseMs = Math.floor(this.#next.atMs - this.nowMs() - TIMER_SLACK_MS);
    if (coarseMs >= 1) this.#timer = setTimeout(this.#run, coarseMs);
    else {
      this.#isAwake = true;
      setImmediate(this.#run);
    }
  }

  readonly #run = (): void => {
    this.#isAwake = true;
    const napMs = Math.min(NAP_MS, (this.#next?.atMs ?? 0) - this.nowMs() - OVERSLEEP_MS);
    if (napMs > 0) Atomics.wait(this.#pillow, 0, 0, napMs);
    const nowMs = this.nowMs();
    while (this.#next && this.#next.atMs <= nowMs) {
      const { action } = this.#next;
      this.#next = this.#queue.pop();
      action();
    }
    this.#arm();
  };
}
