// A false alarm is a silent connection that answered after all, while its replacement waited for the same site.
// Where sites are short of processor time every connection does that, and the handshakes that replace them
// take what time is left. So a site that has had false alarms replaces its connections in turns.

/** Each alarm lengthens the gap between turns by this much, for as long as it is remembered. */
const GAP_MS = 500;
const MEMORY_MS = 30_000;

export class FalseAlarms {
  #timesMs: number[] = [];
  #lastTurnMs = Number.NEGATIVE_INFINITY;

  note(nowMs: number): void {
    this.#timesMs = [...this.#recent(nowMs), nowMs];
  }

  /** Whether a silent connection may be raced now. */
  takeTurn(nowMs: number): boolean {
    if (nowMs < this.#lastTurnMs + GAP_MS * this.#recent(nowMs).length) return false;
    this.#lastTurnMs = nowMs;
    return true;
  }

  #recent(nowMs: number): number[] {
    return this.#timesMs.filter((timeMs) => timeMs > nowMs - MEMORY_MS);
  }
}
