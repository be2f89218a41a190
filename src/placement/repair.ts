// Brings objects to their number of copies, from a durable queue of those that are new or have fallen short.
import { bucketOf } from '../location/bucket-table.ts';
import type { Context } from '../location/context.ts';
import type { Change } from '../location/ledger.ts';
import type { Location } from '../location/location.ts';
import { eachLimited } from '../runtime/concurrency.ts';
import { UNTIL_WOKEN, type Worker } from '../runtime/workers.ts';
import { ENTRIES, isPinned } from '../store/entries.ts';
import { type Transaction, table } from '../store/tables.ts';
import { originOf } from '../store/versions.ts';
import { Backlog, patiently, RETRY_MS } from './backlog.ts';
import type { Placer } from './placer.ts';
import { layoutOf, policyOf, spreads } from './policies.ts';
import { candidates, codeOf, mayHold, pinsNewCopy } from './policy.ts';

/** How many objects are being placed at once. */
export const WIDTH = 16;

/** By object id: the version that has too few copies. */
export const PLACING = table<string>('placing');
export const SHORT_OF_COPIES = 'short-of-copies';

export class Repair {
  readonly #placing: Worker;
  /** The objects in hand that have not been queued again since their turn began. */
  readonly #inHand = new Set<string>();

  constructor(
    private readonly context: Context,
    private readonly parts: Location & { placer: Placer },
  ) {
    const backlog = new Backlog(context.clock);
    this.#placing = patiently(context, 'placing', context.shared ? RETRY_MS : UNTIL_WOKEN, (signal) =>
      backlog.clear(signal, () => this.#placeQueued(signal)),
    );
    parts.onPlan(this.#placing.wake);
    parts.ledger.onChange(async (tx, change) => {
      if (this.#needsPlacing(change)) await this.enqueue(tx, change.id, change.after.stamp.version);
    });
  }

  #needsPlacing(change: Change): boolean {
    const { id, bucket, before, after } = change;
    const { view, site } = this.context;
    const { stamp, copy, share } = after;
    if (!isPinned(after)) return false;
    if (share?.fragments.some(({ damaged }) => damaged)) return true;
    if (!spreads(view, bucket)) return false;
    const same = before?.stamp.version === stamp.version ? before : undefined;
    // A write made here.
    if (copy?.pinned && !same && originOf(stamp.version) === site) return true;
    // A full copy, where there should be fragments.
    if (pinsNewCopy(change) && codeOf(view, bucket, stamp.sizeBytes)) return true;
    // The offer of a site that has just gone may land behind the survey that its going caused.
    const hints = (copy?.pinned ? copy.placed : share?.placed) ?? [];
    if (!isPinned(same) && hints.some((name) => (view.site(name)?.state ?? 'down') === 'down')) return true;
    // This site may have taken it in the place of one that could not, or that has since taken its own.
    if (policyOf(view, bucket).exact && !isPinned(same))
      return !layoutOf(view, bucket, id, stamp.version).owed.includes(site);
    // A change that leaves the share alone carries over the very same one.
    if (!share || share === same?.share) return false;
    const { ranked, count } = layoutOf(view, bucket, id, stamp.version);
    // The fragment may be spare, if this site is outside the team as the asker chose it or as the plan ranks it.
    const orders = [share.placed, ranked.filter((name) => share.placed.includes(name))];
    return orders.some((sites) => sites.indexOf(site) >= count);
  }

  async enqueue(tx: Transaction, id: string, version: string): Promise<void> {
    if (!(await tx.get(PLACING, id))) tx.count(SHORT_OF_COPIES, 1);
    tx.put(PLACING, id, version);
    tx.afterCommit(() => this.#inHand.delete(id));
    tx.afterCommit(this.#placing.wake);
  }

  /** Gives the number of objects that are still waiting. */
  async #placeQueued(signal: AbortSignal): Promise<number> {
    const { tables } = this.context;
    let waiting = 0;
    for await (const page of tables.pages(PLACING)) {
      signal.throwIfAborted();
      await eachLimited(page, WIDTH, async ([id, version]) => {
        this.#inHand.add(id);
        try {
          if ((await this.#isStuck(id)) || (await this.parts.placer.place(id)) !== 'placed') waiting++;
          else await this.#dequeue(id, version);
        } finally {
          this.#inHand.delete(id);
        }
      });
    }
    return waiting;
  }

  /** Whether too few sites are in reach, and each of them has the object already. */
  async #isStuck(id: string): Promise<boolean> {
    const { tables, view, site } = this.context;
    const [bucket, entry] = await Promise.all([bucketOf(tables, id), tables.get(ENTRIES, id)]);
    if (!bucket || !entry || !mayHold(view, bucket, site)) return false;
    // The hints will not do, since they also name the sites that were asked in vain.
    const placed = entry.shortAt ?? (entry.copy?.pinned ? [site] : undefined);
    if (!placed) return false;
    const inReach = candidates(view, bucket).filter((name) => this.parts.liveness.isReachable(name));
    const { count } = layoutOf(view, bucket, id, entry.stamp.version);
    return inReach.length < count && inReach.every((name) => placed.includes(name));
  }

  #dequeue(id: string, version: string): Promise<void> {
    return this.context.tables.transactOn(id, async (tx) => {
      if (!this.#inHand.has(id) || (await tx.get(PLACING, id)) !== version) return;
      tx.delete(PLACING, id);
      tx.count(SHORT_OF_COPIES, -1);
    });
  }
}
