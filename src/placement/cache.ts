// Keeps cached copies within the site's quota, and out of the way of pinned ones when the disk runs low.
// The oldest goes first, unless it has been read since it was last passed over.
import type { Context } from '../location/context.ts';
import type { Location } from '../location/location.ts';
import { soon } from '../runtime/workers.ts';
import { CACHE_ORDER, ENTRIES, replaceEntry, usage } from '../store/entries.ts';
import { bucketNameOf } from '../store/versions.ts';

const CHECK_EVERY_MS = 10_000;
/** A new copy has a reader waiting for it, who is answered first, and others may follow it. */
const GATHER_MS = 50;
const PAGE_ROWS = 64;
const MAX_RECENT = 100_000;
/** The cache gives way while less than this, or a twentieth of the disk, is free. */
const LOW_DISK_BYTES = 256 * 1024 * 1024;
/** Bounds the number of tiny copies, whose rows the quota does not count. */
const BYTES_PER_OBJECT = 512;
const MIN_OBJECTS = 1_024;

export class Cache {
  readonly #recent = new Set<string>();

  constructor(
    private readonly context: Context,
    private readonly parts: Location,
  ) {
    const { wake } = context.workers.start('eviction', () => this.#evict());
    parts.onPlan(wake);
    const wakeSoon = soon(context.workers, GATHER_MS, wake);
    parts.ledger.onChange((tx, { after }) => {
      if (after.copy?.pinned === false) tx.afterCommit(wakeSoon);
    });
    parts.holder.onUse((id) => {
      if (this.#recent.size >= MAX_RECENT) this.#recent.clear();
      this.#recent.add(id);
    });
  }

  get quotaBytes(): number {
    return this.context.view.site(this.context.site)?.cacheBytes ?? 0;
  }

  admits(id: string, sizeBytes: number): boolean {
    const { view, site } = this.context;
    return this.quotaBytes > 0 && sizeBytes <= this.quotaBytes && view.allows(bucketNameOf(id), site);
  }

  async #evict(): Promise<number> {
    const { tables, disk } = this.context;
    const cached = await usage(tables, 'cached');
    if (cached.objects === 0) return CHECK_EVERY_MS;
    const { freeBytes, totalBytes } = await disk.space();
    let excessBytes = Math.max(
      cached.bytes - this.quotaBytes,
      Math.min(LOW_DISK_BYTES, totalBytes / 20) - freeBytes,
    );
    let excessObjects = cached.objects - Math.max(MIN_OBJECTS, this.quotaBytes / BYTES_PER_OBJECT);
    if (excessBytes <= 0 && excessObjects <= 0) return CHECK_EVERY_MS;

    const work: (() => Promise<void>)[] = [];
    for (const [, id] of await tables.scan(CACHE_ORDER, { prefix: '', limit: PAGE_ROWS })) {
      if (excessBytes <= 0 && excessObjects <= 0) break;
      if (this.#recent.delete(id)) {
        work.push(() => this.#passOver(id));
        continue;
      }
      const sizeBytes = (await tables.get(ENTRIES, id))?.stamp.sizeBytes ?? 0;
      work.push(() => this.#drop(id, sizeBytes));
      excessBytes -= sizeBytes;
      excessObjects--;
    }
    await Promise.all(work.map((task) => task()));
    return excessBytes > 0 || excessObjects > 0 ? 0 : CHECK_EVERY_MS;
  }

  async #drop(id: string, sizeBytes: number): Promise<void> {
    if (await this.parts.ledger.dropCached(id)) this.context.observer.eviction({ sizeBytes });
  }

  /** Sends a copy to the back of the order. Nothing that other sites know changes, so this bypasses the ledger. */
  #passOver(id: string): Promise<void> {
    const { tables, contents, hlc } = this.context;
    return tables.transactOn(id, async (tx) => {
      const entry = await tx.get(ENTRIES, id);
      if (entry?.copy?.pinned !== false) return;
      hlc.observe(entry.tick);
      await replaceEntry(tx, contents, id, entry, { ...entry, tick: hlc.tick() });
    });
  }
}
