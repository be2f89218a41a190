// Time as protocol code sees it. The simulator supplies a virtual clock in place of the system's.

export interface Clock {
  /** Milliseconds since 1970. May be wrong, and may jump. */
  wallMs(): number;
  /** Milliseconds since some instant of this process. Never goes back. */
  monotonicMs(): number;
  /** Calls `action` once, after `delayMs`. Returns a function that cancels the call. */
  after(delayMs: number, action: () => void): () => void;
}

export const systemClock: Clock = {
  wallMs: () => Date.now(),
  monotonicMs: () => performance.now(),
  after(delayMs, action) {
    const timer = setTimeout(action, delayMs);
    return () => clearTimeout(timer);
  },
};

/** Resolves after `delayMs`, or rejects with the signal's reason. */
export function sleep(clock: Clock, delayMs: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const abort = (): void => {
      cancel();
      reject(signal?.reason);
    };
    const cancel = clock.after(delayMs, () => {
      signal?.removeEventListener('abort', abort);
      resolve();
    });
    signal?.addEventListener('abort', abort, { once: true });
  });
}

/** Gives `work`'s outcome, or `undefined` if it takes longer than `limitMs`. The work is not stopped. */
export function within<T>(clock: Clock, limitMs: number, work: Promise<T>): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    const cancel = clock.after(limitMs, () => resolve(undefined));
    work.then(resolve, reject).finally(cancel);
  });
}
