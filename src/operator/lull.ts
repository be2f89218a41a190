// `kubectl apply` and `kubectl delete` change resources one by one. Planning waits for a lull, to see them together.

const AFTER_EDIT_MS = 300;
/** Longer, since deleting every site must not start a drain of the first into the last. */
const AFTER_SITE_DELETION_MS = 1500;
/** A steady stream of edits must not hold up a failover or a revocation. */
const LONGEST_WAIT_MS = 3000;

export class Lull {
  #wait: { fromMs: number; untilMs: number } | undefined;

  disturb(nowMs: number, isSiteDeletion: boolean): void {
    const { fromMs = nowMs, untilMs = 0 } = this.#wait ?? {};
    const wantedMs = Math.max(untilMs, nowMs + (isSiteDeletion ? AFTER_SITE_DELETION_MS : AFTER_EDIT_MS));
    this.#wait = { fromMs, untilMs: Math.min(wantedMs, fromMs + LONGEST_WAIT_MS) };
  }

  /** How much longer to wait. At 0 the caller is taken to have looked. */
  remainingMs(nowMs: number): number {
    const leftMs = Math.max(0, (this.#wait?.untilMs ?? 0) - nowMs);
    if (leftMs === 0) this.#wait = undefined;
    return leftMs;
  }
}
