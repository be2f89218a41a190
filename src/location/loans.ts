// Keeps what another site is reading on disk and within its reach, even if the object is replaced meanwhile.
import { evictOldest } from '../runtime/eviction.ts';
import type { Content } from '../store/content.ts';
import type { Context } from './context.ts';

/** How long a loan outlasts the last request. */
const LOAN_MS = 30_000;
const MAX_LOANS = 4_096;

export class Loans<Item extends { content: Content }> {
  readonly #loans = new Map<string, { item: Item; usedMs: number; release(): void }>();

  constructor(private readonly context: Context) {
    context.workers.start('loans', async () => {
      for (const [key, { usedMs }] of this.#loans)
        if (context.clock.monotonicMs() - usedMs > LOAN_MS) this.recall(key);
      return LOAN_MS / 2;
    });
  }

  get(key: string): Item | undefined {
    return this.#loans.get(key)?.item;
  }

  /** Renews the loan if there is one. */
  lend(key: string, item: Item): void {
    const loan = this.#loans.get(key) ?? {
      item,
      usedMs: 0,
      release: this.context.contents.hold(item.content),
    };
    loan.usedMs = this.context.clock.monotonicMs();
    evictOldest(this.#loans.set(key, loan), MAX_LOANS)?.release();
  }

  recall(key: string): void {
    this.#loans.get(key)?.release();
    this.#loans.delete(key);
  }
}
