// Reads every copy and fragment now and then, to find damage while there is still another copy to mend it from.
import { bucketOf } from '../location/bucket-table.ts';
import type { Context } from '../location/context.ts';
import type { Location } from '../location/location.ts';
import { Transfer, type TransferParts } from '../location/transfer.ts';
import { sleep } from '../runtime/clock.ts';
import { orUndefined, SingleFlight } from '../runtime/concurrency.ts';
import { isFogError } from '../runtime/errors.ts';
import { justAfter } from '../runtime/utf8-order.ts';
import type { Content } from '../store/content.ts';
import { contentHeld, DAMAGED, ENTRIES, type Entry } from '../store/entries.ts';
import { ONLY, table } from '../store/tables.ts';
import type { Pieces } from './erasure/pieces.ts';

const BYTES_PER_MS = (16 * 1024 * 1024) / 1_000;
/** What looking at an object costs, whatever its size. */
const OBJECT_BYTES = 16 * 1024;
const PAGE_ROWS = 64;
const CHECK_DUE_MS = 3_600_000;
const MEND_RETRY_MS = 5_000;

/** When the last scrub ended, and where the current one has got to. */
const SCRUB = table<{ endedMs: number; from?: string | undefined }>('scrub');

type Spend = (sizeBytes: number) => Promise<void> | void;

export interface ScrubReport {
  objects: number;
  damaged: number;
}

export class Scrub {
  readonly #runs = new SingleFlight<ScrubReport>();
  /** Pinned copies that no other site has been able to mend. */
  unmended = 0;

  constructor(
    private readonly context: Context,
    private readonly parts: Location & TransferParts & { pieces: Pieces },
  ) {
    const { workers, tables, clock, scrubEveryMs } = context;
    parts.holder.onDamage(workers.start('mend', () => this.#mendAll()).wake);
    workers.start('scrub', async (signal) => {
      const state = await tables.get(SCRUB, ONLY);
      if (!state) await tables.transact((tx) => tx.put(SCRUB, ONLY, { endedMs: clock.wallMs() }));
      else if (state.from !== undefined || Math.abs(clock.wallMs() - state.endedMs) >= scrubEveryMs) {
        await this.#runs.run('due', () => this.#scrub(state.from, signal));
      }
      return Math.min(scrubEveryMs, CHECK_DUE_MS);
    });
  }

  /** Checks every copy now. */
  run(signal: AbortSignal): Promise<ScrubReport> {
    return this.#runs.run('asked', () => this.#scrub(undefined, signal));
  }

  async #scrub(start: string | undefined, signal: AbortSignal): Promise<ScrubReport> {
    const { tables, clock } = this.context;
    const report = { objects: 0, damaged: 0 };
    let owedMs = 0;
    const pace = async (sizeBytes: number): Promise<void> => {
      owedMs += sizeBytes / BYTES_PER_MS;
      if (owedMs < 20) return;
      await sleep(clock, owedMs, signal);
      owedMs = 0;
    };
    let from = start;
    do {
      const page = await tables.scan(ENTRIES, { prefix: '', from, limit: PAGE_ROWS });
      for (const [id] of page) {
        const entry = await tables.get(ENTRIES, id);
        if (entry?.copy || entry?.share) report.objects++;
        if (entry && !(await this.#isSound(id, entry, pace))) report.damaged++;
      }
      const last = page[PAGE_ROWS - 1];
      from = last && justAfter(last[0]);
      await tables.transact((tx) => tx.put(SCRUB, ONLY, { endedMs: clock.wallMs(), from }));
    } while (from !== undefined);
    return report;
  }

  /** A cached copy is read before it is pinned, since the others may then go. It is dropped if damaged. */
  async isFitToPin(id: string, entry: Entry | undefined): Promise<boolean> {
    return entry?.copy?.pinned !== false || this.#isSound(id, { ...entry, share: undefined });
  }

  /** Reads all that the site holds of the object, and reports what is damaged. */
  async #isSound(id: string, { stamp, copy, share }: Entry, pace: Spend = () => {}): Promise<boolean> {
    const { holder, pieces } = this.parts;
    const release = this.context.contents.hold(contentHeld({ stamp, copy, share }));
    try {
      await pace(OBJECT_BYTES);
      let isSound = await this.#reads(copy?.content ?? [], pace);
      if (!isSound) await holder.reportDamage(id, stamp.version);
      for (const fragment of share?.fragments ?? []) {
        if (!fragment.damaged && (await this.#reads(fragment.content, pace))) continue;
        isSound = false;
        await pieces.reportDamage(id, stamp.version, fragment);
      }
      return isSound;
    } finally {
      release();
    }
  }

  async #reads(content: Content, pace: Spend): Promise<boolean> {
    try {
      for await (const block of this.context.contents.read(content)) await pace(block.length);
      return true;
    } catch (error) {
      if (isFogError(error, 'damaged')) return false;
      throw error;
    }
  }

  async #mendAll(): Promise<number> {
    let unmended = 0;
    for await (const [id, version] of this.context.tables.rows(DAMAGED)) {
      if (!(await orUndefined(this.#mend(id, version)))) unmended++;
    }
    this.unmended = unmended;
    return unmended > 0 ? MEND_RETRY_MS * unmended : this.context.idleMs;
  }

  async #mend(id: string, version: string): Promise<true> {
    const { tables, contents } = this.context;
    const [bucket, entry] = await Promise.all([bucketOf(tables, id), tables.get(ENTRIES, id)]);
    if (!bucket || !entry?.copy || entry.stamp.version !== version) {
      await tables.transactOn(
        id,
        async (tx) => (await tx.get(DAMAGED, id)) === version && tx.delete(DAMAGED, id),
      );
      return true;
    }
    const { stamp, copy } = entry;
    const transfer = new Transfer(this.context, this.parts, { id, bucket, stamp });
    const staged = await contents.stage(transfer.read({ start: 0, end: stamp.sizeBytes }));
    await this.parts.ledger.keep(id, stamp, { ...copy, content: staged.content }).finally(staged.release);
    return true;
  }
}
