// Brings one object to the copies or fragments that its bucket asks for. Any site that pins it may do so.
import { type BucketRow, bucketOf, requireBucket } from '../location/bucket-table.ts';
import type { Context } from '../location/context.ts';
import type { Location } from '../location/location.ts';
import { identityOf } from '../location/state.ts';
import type { Redundancy } from '../resources/plan.ts';
import { KeyedLock, orUndefined } from '../runtime/concurrency.ts';
import { DAMAGED, ENTRIES, type Entry, isPinned, replaceEntry } from '../store/entries.ts';
import { type Fragment, isIn, manifestOf } from '../store/shares.ts';
import { bucketNameOf } from '../store/versions.ts';
import { type Canvass, lineUp, type Tally } from './canvass.ts';
import type { Disperser } from './erasure/disperser.ts';
import type { Rebuilds } from './erasure/rebuilds.ts';
import type { Offers } from './offers.ts';
import type { Pace } from './pace.ts';
import { type Agents, layoutOf } from './policies.ts';
import { codeOf, eraOf, mayHold, rankedBefore } from './policy.ts';

/**
 * `unsure`: there are enough copies if the holders that cannot be reached still have theirs. They are replaced
 * only once the plan has them as down, so that a short outage does not copy everything.
 */
export type Outcome = 'placed' | 'unsure' | 'short';

/** What a site goes on pinning of a version, once enough others have confirmed theirs. */
interface Keeping {
  copy: boolean;
  fragment(fragment: Fragment): boolean;
}

export class Placer {
  readonly #lock = new KeyedLock();

  constructor(
    private readonly context: Context,
    private readonly parts: Location & {
      offers: Offers;
      disperser: Disperser;
      rebuilds: Rebuilds;
      agents: Agents;
    },
  ) {}

  /** Places what this site pins of the object, and gives up what is then too much or may not stay. */
  place(id: string, pace?: Pace): Promise<Outcome> {
    // At a pace it may take hours, and a write to the same key must not wait for that.
    return this.#lock.run(pace ? `paced ${id}` : id, () => this.#place(id, { release: false, pace }));
  }

  /** Gives up a surplus copy that the policy would keep, if enough better-ranked sites confirm theirs. */
  async release(id: string): Promise<void> {
    await this.#lock.run(id, () => this.#place(id, { release: true }));
  }

  /** Places a version or tombstone that this site has just written. A site that is out of reach does not count. */
  placeNow(id: string, version: string): Promise<'placed' | 'short' | 'superseded'> {
    return this.#lock.run(id, async () => {
      const { tables } = this.context;
      const [bucket, entry] = await Promise.all([requireBucket(tables, id), tables.get(ENTRIES, id)]);
      if (entry?.stamp.version !== version) return 'superseded';
      const canvass = { ...this.#prepare(id, bucket, entry), presume: false };
      const code = entry.stamp.deleted ? undefined : codeOf(this.context.view, bucket, entry.stamp.sizeBytes);
      const { confirmed, superseded } = await (code
        ? this.parts.disperser.canvass(canvass, code)
        : this.#canvass(canvass));
      if (superseded) return 'superseded';
      return confirmed.size < canvass.layout.count ? 'short' : 'placed';
    });
  }

  /** Notes where other copies are. Nothing that other sites know changes, so this bypasses the ledger. */
  remember(id: string, version: string, sites: string[]): Promise<void> {
    const { tables, contents, site } = this.context;
    return tables.transactOn(id, async (tx) => {
      const entry = await tx.get(ENTRIES, id);
      if (entry?.stamp.version !== version || !entry.copy) return;
      const before = entry.copy.placed ?? [site];
      const placed = [...new Set([...before, ...sites])].filter((name) => this.context.view.site(name));
      if (placed.join() !== before.join())
        await replaceEntry(tx, contents, id, entry, { ...entry, copy: { ...entry.copy, placed } });
    });
  }

  #prepare(id: string, bucket: BucketRow, entry: Entry): Canvass {
    const { view } = this.context;
    const layout = layoutOf(view, bucket, id, entry.stamp.version);
    return { id, bucket, entry, layout, era: eraOf(view.plan.epoch, bucket), presume: true };
  }

  async #place(
    id: string,
    { release, pace }: { release: boolean; pace?: Pace | undefined },
  ): Promise<Outcome> {
    const { tables } = this.context;
    const [bucket, entry] = await Promise.all([bucketOf(tables, id), tables.get(ENTRIES, id)]);
    if (!bucket || !entry || !isPinned(entry)) return 'placed';
    const canvass = { ...this.#prepare(id, bucket, entry), pace };
    const code = codeOf(this.context.view, bucket, entry.stamp.sizeBytes);
    const outcome = await (code ? this.#placeFragments(canvass, code) : this.#placeCopies(canvass, release));
    return outcome === 'short' && (await this.#abandons(canvass)) ? 'placed' : outcome;
  }

  /** What is left of a lost object can never be placed, and must not keep a site from leaving. */
  async #abandons({ id, bucket, entry: { stamp, share } }: Canvass): Promise<boolean> {
    const { view, site } = this.context;
    const { rebuilds, ledger } = this.parts;
    if (!share || mayHold(view, bucket, site)) return false;
    if (!(await rebuilds.isLost({ id, bucket, stamp }, manifestOf(share)))) return false;
    return !isPinned(
      await ledger.update(id, (entry) =>
        entry?.stamp.version === stamp.version ? { ...entry, share: null } : undefined,
      ),
    );
  }

  async #placeCopies(canvass: Canvass, release: boolean): Promise<Outcome> {
    const { view, site } = this.context;
    const { id, bucket, entry, layout, pace } = canvass;
    const tally = await this.#canvass(canvass);
    const setback = await this.#setback(canvass, tally, 1);
    if (setback) return setback;
    const { confirmed } = tally;
    const pinned = entry.copy?.pinned === true;
    const isLeftToAgent = layout.policy.keepsSurplus && !release && mayHold(view, bucket, site);
    const stays = confirmed.has(site) || (pinned && isLeftToAgent === true);
    // A copy that another site has had pinned here meanwhile is not this canvass's to judge.
    const keeping = { copy: stays || !pinned, fragment: () => false };
    if ((!stays || entry.share) && !(await this.#giveUp(canvass, tally, keeping))) return 'unsure';
    if (!stays) return 'placed';
    if (!isLeftToAgent) return isWhereOwed(canvass, tally) ? 'placed' : 'unsure';
    const holders = layout.ranked.filter((name) => confirmed.has(name));
    const complete = async (): Promise<Outcome> =>
      this.parts.agents.of(bucket)?.complete?.(id, holders) ?? 'placed';
    if (!pace) return complete();
    // The agent works under the lock, where it must not wait, so the copies that it made are paid for afterwards.
    const outcome = await this.#lock.run(id, complete);
    const known = new Set([...(entry.copy?.placed ?? []), ...holders]);
    const placed = (await this.context.tables.get(ENTRIES, id))?.copy?.placed ?? [];
    await pace.spend(Math.max(1, placed.filter((name) => !known.has(name)).length) * entry.stamp.sizeBytes);
    return outcome;
  }

  async #placeFragments(canvass: Canvass, code: Redundancy): Promise<Outcome> {
    const { site } = this.context;
    const { ranked } = canvass.layout;
    const dispersal = await this.parts.disperser.canvass(canvass, code);
    const setback = await this.#setback(canvass, dispersal, code.need);
    if (setback) return setback;
    // As with copies, a fragment is given up only for the same one at a site that is ranked before this.
    const before = rankedBefore(ranked, site);
    const fragment = (own: Fragment): boolean =>
      ranked.includes(site) && isIn(code)(own) && !before.includes(dispersal.keepers.get(own.place) ?? site);
    if (!(await this.#giveUp(canvass, dispersal, { copy: false, fragment }))) return 'unsure';
    const isSettled = dispersal.isTidy && isWhereOwed(canvass, dispersal);
    return isSettled || !dispersal.confirmed.has(site) ? 'placed' : 'unsure';
  }

  /**
   * The outcome if the canvass fell short or met a newer version, and undefined if it found enough holders.
   * A site that must leave makes do with as many as the fog has room for, down to `least`.
   */
  async #setback(canvass: Canvass, tally: Tally, least: number): Promise<Outcome | undefined> {
    const { view, site } = this.context;
    const { bucket, entry, layout } = canvass;
    const { confirmed, presumed, superseded } = tally;
    if (superseded) return 'placed';
    const shortAt = confirmed.size < layout.count ? [...confirmed.keys()].sort() : undefined;
    if (shortAt?.join() !== entry.shortAt?.join()) await this.#noteShortage(canvass, shortAt);
    const needed = mayHold(view, bucket, site)
      ? layout.count
      : Math.max(least, Math.min(layout.count, layout.ranked.length));
    if (confirmed.size >= needed) return undefined;
    return confirmed.size + presumed.length < needed ? 'short' : 'unsure';
  }

  /** As with `remember`, this bypasses the ledger. */
  #noteShortage({ id, entry: { stamp } }: Canvass, shortAt: string[] | undefined): Promise<void> {
    const { tables } = this.context;
    return tables.transactOn(id, async (tx) => {
      const entry = await tx.get(ENTRIES, id);
      if (entry?.stamp.version === stamp.version) tx.put(ENTRIES, id, { ...entry, shortAt });
    });
  }

  /** Offers the version to those thought to have it, then to others, until enough do. */
  async #canvass(canvass: Canvass): Promise<Tally> {
    const { site } = this.context;
    const { liveness, offers } = this.parts;
    const { id, entry, layout, era, presume, pace } = canvass;
    const { known, queue } = lineUp(this.context, liveness, canvass);
    const tally: Tally = { confirmed: new Map(), presumed: [], superseded: false };
    const hasIt = entry.copy?.pinned || entry.stamp.deleted;
    while (!tally.superseded) {
      const round = queue.splice(0, layout.count - tally.confirmed.size - tally.presumed.length);
      if (round.length === 0) break;
      const placed = [...new Set([...known, ...tally.confirmed.keys(), ...round])];
      const ask = async (name: string): Promise<void> => {
        if (name === site && hasIt) return void tally.confirmed.set(site, era);
        const reply = liveness.isReachable(name)
          ? await orUndefined(
              offers.make(name, id, entry, placed, known.has(name) || pace !== undefined, pace),
            )
          : undefined;
        if (reply?.newer) {
          tally.superseded = true;
          await this.parts.ledger.learn(id, reply.newer);
        } else if (reply?.era) tally.confirmed.set(name, reply.era);
        else if (reply?.hopeless) queue.length = 0;
        else if (presume && known.has(name) && !liveness.isReachable(name)) tally.presumed.push(name);
      };
      await Promise.all(round.map(ask));
    }
    await this.remember(id, entry.stamp.version, [...tally.confirmed.keys()]);
    return tally;
  }

  /**
   * Unpins all but `keeping`, and says whether it could. It can only if the sites that confirmed were in the era of
   * the canvass, and this one still is, both in memory and on disk.
   */
  async #giveUp({ id, entry: { stamp }, era }: Canvass, tally: Tally, keeping: Keeping): Promise<boolean> {
    let done = false;
    await this.parts.ledger.update(id, async (entry, tx, bucket) => {
      const { view, site } = this.context;
      const own = [era, eraOf(view.plan.epoch, bucket), eraOf((await identityOf(tx)).epoch, bucket)];
      done = false;
      if (entry?.stamp.version !== stamp.version) return undefined;
      const unpins = entry.copy?.pinned && !keeping.copy;
      const fragments = entry.share?.fragments.filter(keeping.fragment) ?? [];
      const hasSurplus = unpins || fragments.length < (entry.share?.fragments.length ?? 0);
      done = !hasSurplus || new Set([...tally.confirmed.values(), ...own]).size === 1;
      if (!hasSurplus || !done) return undefined;
      const share = entry.share && fragments.length > 0 ? { ...entry.share, fragments } : null;
      if (!entry.copy || !unpins) return { ...entry, share };
      const worthCaching =
        view.allows(bucketNameOf(id), site) && (await tx.get(DAMAGED, id)) !== stamp.version;
      return { stamp: entry.stamp, copy: worthCaching ? { ...entry.copy, pinned: false } : undefined, share };
    });
    return done;
  }
}

/** False while this site stands in for one that is out of reach, so that it keeps trying to hand over. */
function isWhereOwed({ layout }: Canvass, { confirmed }: Tally): boolean {
  return layout.owed.every((name) => confirmed.has(name));
}
