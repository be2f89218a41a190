// Shares out the turns of the event loop: requests go in groups, and long jobs wait for them.
import { setImmediate as nextTurn } from 'node:timers/promises';

/** With more at once, nothing would be left to work on while their writes are being synced. */
const GROUP_SIZE = 16;
/** More than this all start at once, so that they meet the server's own limits and no queue builds up here. */
const MAX_WAITING = 128;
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
  readonly #waiting: (() => void)[] = [];
  #isScheduled = false;

  next(): Promise<void> {
    if (!this.#isScheduled) setImmediate(this.#start);
    this.#isScheduled = true;
    return new Promise((resolve) => this.#waiting.push(resolve));
  }

  readonly #start = (): void => {
    const count = this.#waiting.length > MAX_WAITING ? this.#waiting.length : GROUP_SIZE;
    for (const start of this.#waiting.splice(0, count)) start();
    this.#isScheduled = this.#waiting.length > 0;
    // A tick runs once this group has gone as far as it can, so its writes set off before the next group starts.
    if (this.#isScheduled) queueMicrotask(() => process.nextTick(setImmediate, this.#start));
  };
}
