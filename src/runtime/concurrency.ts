// Small tools for ordering and sharing asynchronous work.
import type { Clock } from './clock.ts';

/** Runs tasks of one key one at a time, in the order they came. */
export class KeyedLock {
  readonly #tails = new Map<string, Promise<unknown>>();

  run<T>(key: string, task: () => Promise<T>): Promise<T> {
    const result = this.#tails.get(key)?.then(task) ?? task();
    const release = (): void => {
      if (this.#tails.get(key) === tail) this.#tails.delete(key);
    };
    const tail: Promise<void> = result.then(release, release);
    this.#tails.set(key, tail);
    return result;
  }
}

/** Callers that ask for one key at the same time share one run of the task. */
export class SingleFlight<T> {
  readonly #flights = new Map<string, Promise<T>>();

  run(key: string, task: () => Promise<T>): Promise<T> {
    let flight = this.#flights.get(key);
    if (!flight) {
      flight = task().finally(() => this.#flights.delete(key));
      this.#flights.set(key, flight);
    }
    return flight;
  }
}

export interface Attempt<T> {
  /** Rejecting, or resolving `undefined`, means that it did not work. */
  run(): Promise<T | undefined>;
  /** How long it has alone before the next attempt starts beside it. */
  patienceMs: number;
}

/** The first result of any attempt, or `undefined` once all have failed. A slow one is joined, not dropped. */
export function hedged<T>(clock: Clock, attempts: readonly Attempt<T>[]): Promise<T | undefined> {
  return new Promise((resolve) => {
    let started = 0;
    let failed = 0;
    let won = false;
    let cancelTimer = (): void => {};
    const startNext = (): void => {
      cancelTimer();
      if (failed === attempts.length) resolve(undefined);
      const attempt = attempts[started];
      if (won || !attempt) return;
      started++;
      void orUndefined(attempt.run()).then((result) => {
        if (result === undefined) failed++;
        else {
          won = true;
          resolve(result);
        }
        startNext();
      });
      if (attempt.patienceMs > 0) cancelTimer = clock.after(attempt.patienceMs, startNext);
      else startNext();
    };
    startNext();
  });
}

/** For work whose failure only means "try something else". */
export function orUndefined<T>(work: Promise<T>): Promise<T | undefined> {
  return work.catch(() => undefined);
}

/** Runs `task` on every item at once, and gives the items for which it did not throw. */
export async function succeeding<T>(items: readonly T[], task: (item: T) => Promise<unknown>): Promise<T[]> {
  const outcomes = await Promise.allSettled(items.map(task));
  return items.filter((_, index) => outcomes[index]?.status === 'fulfilled');
}

/** Runs `task` on every item, at most `width` at a time. It rejects at the first failure, and the rest go on. */
export async function eachLimited<T>(
  items: readonly T[],
  width: number,
  task: (item: T) => Promise<unknown>,
): Promise<void> {
  const queue = items.values();
  const lane = async (): Promise<void> => {
    for (const item of queue) await task(item);
  };
  await Promise.all(Array.from({ length: Math.min(width, items.length) }, lane));
}
