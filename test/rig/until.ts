// Waiting for a condition, with a deadline that only a real fault reaches.
import { setTimeout as sleep } from 'node:timers/promises';

/** One attempt that never ends must not use up the whole wait. */
const ATTEMPT_LIMIT_MS = 60_000;

/** Repeats `check` until it neither throws nor gives false, and returns what it gave. */
export async function until<T>(
  what: string,
  check: () => T | Promise<T>,
  { timeoutMs = 240_000, intervalMs = 500 } = {},
): Promise<Exclude<T, false>> {
  const deadline = Date.now() + timeoutMs;
  for (;;) {
    let cause: unknown;
    let timer: NodeJS.Timeout | undefined;
    const stuck = new Promise<never>((_, reject) => {
      timer = setTimeout(() => reject(new Error('the last attempt did not end')), ATTEMPT_LIMIT_MS);
    });
    try {
      const result = await Promise.race([check(), stuck]);
      if (result !== false) return result as Exclude<T, false>;
    } catch (error) {
      cause = error;
    } finally {
      clearTimeout(timer);
    }
    if (Date.now() > deadline) throw new Error(`waited ${timeoutMs / 1000} s for ${what}`, { cause });
    await sleep(intervalMs);
  }
}
