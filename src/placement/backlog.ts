// Paces a worker that goes through a whole table. Every write may wake it, and it must not then read again,
// each time, all the rows that it could do nothing about.
import { type Clock, sleep } from '../runtime/clock.ts';

const REST_MS_PER_ROW = 2;
const LONGEST_REST_MS = 60_000;

export class Backlog {
  #restsUntilMs = Number.NEGATIVE_INFINITY;

  constructor(private readonly clock: Clock) {}

  /** Runs `pass`, which gives the number of rows that it left waiting. Says whether it left none. */
  async clear(signal: AbortSignal, pass: () => Promise<number>): Promise<boolean> {
    const restMs = this.#restsUntilMs - this.clock.monotonicMs();
    if (restMs > 0) await sleep(this.clock, restMs, signal);
    const waiting = await pass();
    this.#restsUntilMs = this.clock.monotonicMs() + Math.min(LONGEST_REST_MS, waiting * REST_MS_PER_ROW);
    return waiting === 0;
  }
}
