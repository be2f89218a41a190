// Shares out the turns of the event loop: requests go in groups, and long jobs wait for them.
import { setImmediate as nextTurn } from 'node:timers/promises';

/** A turn that is over this soon had nothing to do. */
const EMPTY_TURN_MS = 0.05;
const MOST_WAIT_MS = 15;

/** Resolves once the event loop has nothing else to do, or has had a good while to do it. */
export async function giveWay(): Promise<void> {
  // This turn may be past the point at which sockets are read, so it is not among those that are timed.
  await nextTurn();
  const endMs = performance.now() + MOST_WAIT_MS;
  for (let startMs = 0, nowMs = performance.now(); nowMs - startMs > EMPTY_TURN_MS && nowMs < endMs; ) {
    startMs = nowMs;
    await nextTurn();
    nowMs = performance.now();
  }
}

/**
 * Starts the requests that arrive in one turn together, once every socket has been read. They then pass through
 * each step side by side, while its code is in the processor's caches, and their answers wake a client once.
 */
export class Turns {
  #next: Promise<void> | undefined;

  next(): Promise<void> {
    this.#next ??= nextTurn().then(() => {
      this.#next = undefined;
    });
    return this.#next;
  }
}
