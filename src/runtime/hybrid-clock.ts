// A hybrid logical clock. Its ticks sort as text, and each is later than every tick made or seen before it.
import * as z from 'zod';
import type { Clock } from './clock.ts';

/** Twelve hex digits of milliseconds, then four of a counter. */
export const TICK_LENGTH = 16;
export const tickSchema = z.string().regex(/^[0-9a-f]{16}$/);

const COUNTER_LIMIT = 0x10000;

export function tickAt(ms: number, counter = 0): string {
  return Math.max(0, ms).toString(16).padStart(12, '0') + counter.toString(16).padStart(4, '0');
}

export function millisecondsOf(tick: string): number {
  return Number.parseInt(tick.slice(0, 12), 16);
}

export const FIRST_TICK = tickAt(0);

export class HybridClock {
  #ms = 0;
  #counter = 0;
  /**
   * The fastest clock seen, less our monotonic time. Running on from it, rather than waiting for the wall
   * clock to catch up, keeps a slow site's writes in order with a fast site's between heartbeats.
   */
  #offsetMs = Number.NEGATIVE_INFINITY;

  constructor(private readonly clock: Clock) {}

  tick(): string {
    const nowMs = Math.floor(Math.max(this.clock.wallMs(), this.clock.monotonicMs() + this.#offsetMs));
    if (nowMs > this.#ms || ++this.#counter >= COUNTER_LIMIT) {
      this.#ms = Math.max(nowMs, this.#ms + 1);
      this.#counter = 0;
    }
    return tickAt(this.#ms, this.#counter);
  }

  observe(tick: string): void {
    const ms = millisecondsOf(tick);
    const counter = Number.parseInt(tick.slice(12), 16);
    this.#offsetMs = Math.max(this.#offsetMs, ms - this.clock.monotonicMs());
    if (ms > this.#ms || (ms === this.#ms && counter > this.#counter))
      [this.#ms, this.#counter] = [ms, counter];
  }
}
