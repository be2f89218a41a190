// Keeps objects at their number of copies: new ones from a durable queue, and old ones by a survey of the
// bucket whenever something changes that could have cost a copy.
import { hash } from 'node:crypto';
import { type BucketRow, bucketOf } from '../location/bucket-table.ts';
import type { Context } from '../location/context.ts';
import type { Change } from '../location/ledger.ts';
import type { Location } from '../location/location.ts';
import { identityOf } from '../location/state.ts';
import type { Plan } from '../resources/plan.ts';
import { eachLimited } from '../runtime/concurrency.ts';
import { UNTIL_WOKEN, type Worker } from '../runtime/workers.ts';
import { ENTRIES, type Entry, isPinned } from '../store/entries.ts';
import { type Transaction, table } from '../store/tables.ts';
import { bucketNameOf, originOf } from '../store/versions.ts';
import { Backlog, patiently, RETRY_MS } from './backlog.ts';
import type { Moves } from './moves.ts';
import type { Placer } from './placer.ts';
import { layoutOf, policyOf, readsMap, spreads } from './policies.ts';
import { candidates, codeOf, mayHold, pinsNewCopy, placementOf } from './policy.ts';

const WIDTH = 16;
/** A survey also runs this often, for the losses that no heartbeat reports. */
const SURVEY_EVERY_MS = 24 * 3_600_000;

/** By object id: the version that has too few copies. */
export const PLACING = table<string>('placing');
export const SHORT_OF_COPIES = 'short-of-copies';

/** By bucket id: the circumstances of the last survey that left nothing in doubt. */
const SURVEYED = table<string>('surveyed');

/** What a policy may read of the fog's shape. */
function mapOf({ sites, links }: Plan): unknown {
  return [sites.map(({ peer: _peer, dns: _dns, ...site }) => site), links];
}

export class Repair {
  readonly #placing: Worker;
  readonly #surveyor: Worker;
  /** The objects in hand that have not been queued again since their turn began. */
  readonly #inHand = new Set<string>();

  constructor(
    private readonly context: Context,
    private readonly parts: Location & { placer: Placer; moves: Moves },
  ) {
    const backlog = new Backlog(context.clock);
    this.#placing = patiently(context, 'placing', context.shared ? RETRY_MS : UNTIL_WOKEN, (signal) =>
      backlog.clear(signal, () => this.#placeQueued(signal)),
    );
    this.#surveyor = patiently(context, 'survey', SURVEY_EVERY_MS / 24, (signal) => this.#surveyAll(signal));
    parts.onPlan(this.#placing.wake);
    parts.onPlan(this.#surveyor.wake);
    parts.moves.onEnd(this.#surveyor.wake);
    parts.disks.onReplaced(this.#surveyor.wake);
    parts.buckets.onChange(this.#surveyor.wake);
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

  async #surveyAll(signal: AbortSignal): Promise<boolean> {
    const { tables } = this.context;
    let finished = true;
    for (const bucket of await this.parts.buckets.existing()) {
      // Until a new plan is on disk, a copy that was offered under the last may still arrive behind the survey.
      if ((await identityOf(tables)).epoch !== this.context.view.plan.epoch) return false;
      if (await this.parts.moves.isDue(bucket)) continue;
      const circumstances = await this.#circumstances(bucket);
      if ((await tables.get(SURVEYED, bucket.id)) === circumstances) continue;
      await tables.transact((tx) => tx.delete(SURVEYED, bucket.id));
      if (await this.#survey(bucket, signal))
        await tables.transact((tx) => tx.put(SURVEYED, bucket.id, circumstances));
      else finished = false;
    }
    return finished;
  }

  /** A digest of all that decides where the bucket's copies belong, and whether they are still there. */
  async #circumstances(bucket: BucketRow): Promise<string> {
    const { view, site, clock } = this.context;
    const { copies } = placementOf(view, bucket);
    const disks = await this.parts.disks.all();
    const own = [copies, bucket.home?.since, mayHold(view, bucket, site), disks.get(site)];
    const others = candidates(view, bucket).map((name) => [name, disks.get(name)]);
    if (codeOf(view, bucket, 0)) own.push('coded');
    const day = Math.floor(clock.wallMs() / SURVEY_EVERY_MS);
    const map = readsMap(policyOf(view, bucket)) ? [placementOf(view, bucket), mapOf(view.plan)] : [];
    return hash('sha256', JSON.stringify(spreads(view, bucket) ? [own, others, day, ...map] : own));
  }

  async #survey(bucket: BucketRow, signal: AbortSignal): Promise<boolean> {
    const { tables, view, site } = this.context;
    let finished = true;
    const visit = async ([id, entry]: [string, Entry]): Promise<void> => {
      if (entry.copy?.pinned === false && !view.allows(bucketNameOf(id), site))
        await this.parts.ledger.dropCached(id);
      if (!isPinned(entry)) return;
      const outcome = (await this.parts.moves.isDue(bucket)) ? 'unsure' : await this.parts.placer.place(id);
      if (outcome === 'short') await tables.transact((tx) => this.enqueue(tx, id, entry.stamp.version));
      if (outcome === 'unsure') finished = false;
    };
    for await (const page of tables.patientPages(ENTRIES, `${bucket.id}/`)) {
      signal.throwIfAborted();
      await eachLimited(page, WIDTH, visit);
    }
    return finished;
  }
}
