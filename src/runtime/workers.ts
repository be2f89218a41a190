// Background jobs. All share one shape: a name, a pass that says when to run next, and a shutdown deadline.
import { setMaxListeners } from 'node:events';
import { type Clock, within } from './clock.ts';
import { isFogError, messageOf } from './errors.ts';
import type { Log } from './log.ts';

/** Does one round of work, and gives the milliseconds until the next: `UNTIL_WOKEN` if there is none. */
export type Pass = (signal: AbortSignal) => Promise<number>;

export const UNTIL_WOKEN = Number.POSITIVE_INFINITY;

export interface Worker {
  /** Runs a pass now, or once the current one ends. */
  wake(): void;
}

const FIRST_RETRY_MS = 100;
const LAST_RETRY_MS = 2_000;
const SHUTDOWN_MS = 3_000;

export class Workers {
  readonly #abort = new AbortController();
  readonly #running = new Set<Promise<void>>();
  readonly #timers = new Set<() => void>();

  constructor(
    private readonly clock: Clock,
    private readonly log: Log,
  ) {
    // Any number of tasks may be asleep on it.
    setMaxListeners(0, this.signal);
  }

  /** Aborts at `stop`. */
  get signal(): AbortSignal {
    return this.#abort.signal;
  }

  /** Runs `pass` again and again, never twice at once. A pass that throws is retried with backoff. */
  start(name: string, pass: Pass): Worker {
    let state: 'idle' | 'running' | 'woken' = 'idle';
    let retryMs = FIRST_RETRY_MS;
    let cancel = (): void => {};
    const run = async (): Promise<void> => {
      let delayMs: number;
      try {
        delayMs = await pass(this.#abort.signal);
        retryMs = FIRST_RETRY_MS;
      } catch (error) {
        this.#report(name, error);
        delayMs = retryMs;
        retryMs = Math.min(2 * retryMs, LAST_RETRY_MS);
      }
      const again = state === 'woken';
      state = 'idle';
      if (again) wake();
      else if (delayMs !== UNTIL_WOKEN) cancel = this.after(delayMs, wake);
    };
    const wake = (): void => {
      if (state !== 'idle') {
        state = 'woken';
        return;
      }
      cancel();
      state = 'running';
      this.spawn(name, run);
    };
    cancel = this.after(0, wake);
    return { wake };
  }

  /** Runs a task that nobody waits for. Its failure is logged, and `stop` waits for it. */
  spawn(name: string, task: (signal: AbortSignal) => Promise<unknown>): void {
    if (this.#abort.signal.aborted) return;
    const running: Promise<void> = task(this.#abort.signal)
      .catch((error) => this.#report(name, error))
      .then(() => void this.#running.delete(running));
    this.#running.add(running);
  }

  /** A timer that `stop` cancels. */
  after(delayMs: number, action: () => void): () => void {
    if (this.#abort.signal.aborted) return () => {};
    const cancelTimer = this.clock.after(delayMs, () => {
      this.#timers.delete(cancel);
      action();
    });
    const cancel = (): void => {
      this.#timers.delete(cancel);
      cancelTimer();
    };
    this.#timers.add(cancel);
    return cancel;
  }

  async stop(): Promise<void> {
    this.#abort.abort();
    for (const cancel of this.#timers) cancel();
    await within(this.clock, SHUTDOWN_MS, Promise.all(this.#running));
  }

  #report(job: string, error: unknown): void {
    if (this.#abort.signal.aborted) return;
    // A site out of reach is routine here, and heartbeats already report it.
    const level = isFogError(error, 'unavailable') ? 'debug' : 'error';
    this.log[level]({ job, error: messageOf(error) }, 'background job failed');
  }
}

/** Gives a function that has `action` run after `delayMs`, once for all the calls made meanwhile. */
export function soon(workers: Workers, delayMs: number, action: () => void): () => void {
  let isDue = false;
  return () => {
    if (isDue) return;
    isDue = true;
    workers.after(delayMs, () => {
      isDue = false;
      action();
    });
  };
}
