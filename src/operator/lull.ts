// `kubectl apply` and `kubectl delete` change resources one by one. Planning waits for a lull, to see them together.

const QUIET_MS = {
  edit: 300,
  /** Deleting every site must not start a drain of the first into the last. */
  siteDeletion: 1500,
  /** Many new sites must not each bring a plan of their own. */
  newAddress: 1000,
};
/** A steady stream of edits must not hold up a failover or a revocation. */
const LONGEST_WAIT_MS = 3000;

export class Lull {
  #wait: { fromMs: number; untilMs: number } | undefined;

  disturb(nowMs: number, change: keyof typeof QUIET_MS): void {
    const { fromMs = nowMs, untilMs = 0 } = this.#wait ?? {};
    const wantedMs = Math.max(untilMs, nowMs + QUIET_MS[change]);
    this.#wait = { fromMs, untilMs: Math.min(wantedMs, fromMs + LONGEST_WAIT_MS) };
  }

  /** How much longer to wait. At 0 the caller is taken to have looked. */
  remainingMs(nowMs: number): number {
    const leftMs = Math.max(0, (this.#wait?.untilMs ?? 0) - nowMs);
    if (leftMs === 0) this.#wait = undefined;
    return leftMs;
  }
}
