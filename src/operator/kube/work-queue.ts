// Runs work by key. A key waits at most once, never runs twice at a time, and is retried with backoff.
// So the queue is never longer than the number of keys.
import { type Backoff, backoffMs } from './backoff.ts';

export interface WorkQueueOptions {
  concurrency: number;
  work(key: string): Promise<void>;
  onFailure(key: string, error: unknown): void;
  signal: AbortSignal;
  backoff?: Backoff;
}

export interface WorkQueue {
  /** Runs the key no later than `delayMs` from now, unless it is backing off. */
  add(key: string, delayMs?: number): void;
  depth(): number;
  /** Resolves once nothing is running. */
  idle(): Promise<void>;
}

export function startWorkQueue(options: WorkQueueOptions): WorkQueue {
  const { concurrency, work, onFailure, signal, backoff = { firstMs: 200, longestMs: 15_000 } } = options;
  const waiting = new Set<string>();
  const running = new Map<string, Promise<void>>();
  const delayed = new Map<string, { dueAtMs: number; timer: NodeJS.Timeout }>();
  const failures = new Map<string, number>();

  function schedule(key: string, delayMs: number): void {
    const dueAtMs = performance.now() + delayMs;
    const earlier = delayed.get(key);
    if (signal.aborted || (earlier && earlier.dueAtMs <= dueAtMs)) return;
    clearTimeout(earlier?.timer);
    const timer = setTimeout(() => {
      delayed.delete(key);
      waiting.add(key);
      pump();
    }, delayMs);
    delayed.set(key, { dueAtMs, timer });
  }

  function pump(): void {
    for (const key of waiting) {
      if (signal.aborted || running.size >= concurrency) return;
      if (running.has(key)) continue;
      waiting.delete(key);
      const finished = attempt(key).then(() => {
        running.delete(key);
        pump();
      });
      running.set(key, finished);
    }
  }

  async function attempt(key: string): Promise<void> {
    try {
      await work(key);
      failures.delete(key);
    } catch (error) {
      const count = (failures.get(key) ?? 0) + 1;
      failures.set(key, count);
      onFailure(key, error);
      // The retry stands for whatever was asked meanwhile, which may have been the failure's own echo.
      waiting.delete(key);
      clearTimeout(delayed.get(key)?.timer);
      delayed.delete(key);
      schedule(key, backoffMs(backoff, count));
    }
  }

  signal.addEventListener('abort', () => {
    for (const { timer } of delayed.values()) clearTimeout(timer);
  });

  return {
    add(key, delayMs = 0) {
      const backingOff = failures.has(key) && !running.has(key);
      if (!backingOff) schedule(key, delayMs);
    },
    depth: () => waiting.size,
    async idle() {
      while (running.size > 0) await Promise.all(running.values());
    },
  };
}
