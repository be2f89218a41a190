// Waiting for a condition, with a deadline that only a real fault reaches.
import { setTimeout as sleep } from 'node:timers/promises';

/** Repeats `check` until it neither throws nor gives false, and returns what it gave. */
export async function until<T>(
  what: string,
  check: () => T | Promise<T>,
  { timeoutMs = 240_000, intervalMs = 500 } = {},
): Promise<Exclude<T, false>> {
  const deadline = Date.now() + timeoutMs;
  for (;;) {
    let cause: unknown;
    try {
      const result = await check();
      if (result !== false) return result as Exclude<T, false>;
    } catch (error) {
      cause = error;
    }
    if (Date.now() > deadline) throw new Error(`waited ${timeoutMs / 1000} s for ${what}`, { cause });
    await sleep(intervalMs);
  }
}
