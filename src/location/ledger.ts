// The one way to change what a site holds. The entry, the site's own record and the announcements to other
// location servers are written together, so that no crash can leave a copy that nobody will hear of.
import { type Copy, DAMAGED, ENTRIES, type Entry, replaceEntry } from '../store/entries.ts';
import type { Share } from '../store/shares.ts';
import type { Transaction } from '../store/tables.ts';
import { NO_VERSION, type Stamp, tickOf } from '../store/versions.ts';
import { type BucketRow, bucketOf, requireBucket } from './bucket-table.ts';
import type { Context } from './context.ts';
import type { Notice, Outbox } from './outbox.ts';
import type { Records } from './records.ts';
import { type Identity, identityOf } from './state.ts';

/** Counts changes to entries. A count that has gone back shows a disk restored from a backup. */
export const CHANGES = 'changes';

export interface Next {
  stamp: Stamp;
  copy?: Copy | undefined;
  /** A share stays for as long as its version does, unless this replaces it or is null. */
  share?: Share | null | undefined;
  /** Announce the version even though no copy comes or goes. */
  announce?: boolean;
}

/** May run more than once. Gives `undefined` to leave the entry alone. */
export type Decide = (
  entry: Entry | undefined,
  tx: Transaction,
  bucket: BucketRow,
) => Promise<Next | undefined> | Next | undefined;

export interface Change {
  id: string;
  bucket: BucketRow;
  before: Entry | undefined;
  after: Entry;
}

export function noticeOf(id: string, { stamp, copy, share, tick }: Entry): Notice {
  const holding = copy && (copy.pinned ? 'pinned' : 'cached');
  if (!share) return { id, stamp, tick, holding };
  const fragments = share.fragments.map(({ code, place }) => ({ code, place }));
  return { id, stamp, tick, holding: 'pinned', coded: { fragments, copy: holding } };
}

/** The servers to tell about an object. A home tells none: its wildcard locates everything it has. */
export function destinations(
  { site, view }: Context,
  identity: Identity,
  bucket: BucketRow,
  id: string,
): string[] {
  const home = bucket.home?.site;
  if (home === site) return [];
  const servers = new Set([...identity.audience.map(([server]) => server), ...view.dhtSites(id)]);
  if (home) servers.add(home);
  servers.delete(site);
  return [...servers];
}

export class Ledger {
  readonly #hooks: ((tx: Transaction, change: Change) => Promise<void> | void)[] = [];

  constructor(
    private readonly context: Context,
    private readonly records: Records,
    private readonly outbox: Outbox,
  ) {}

  /** Runs `hook` inside the transaction of every change. */
  onChange(hook: (tx: Transaction, change: Change) => Promise<void> | void): void {
    this.#hooks.push(hook);
  }

  /** Gives the entry as it then stands. */
  update(id: string, decide: Decide): Promise<Entry | undefined> {
    const { tables, hlc, contents } = this.context;
    return tables.transactOn(id, async (tx) => {
      const bucket = await requireBucket(tx, id);
      const before = await tx.get(ENTRIES, id);
      if (before) hlc.observe(before.tick);
      const next = await decide(before, tx, bucket);
      if (!next) return before;
      hlc.observe(tickOf(next.stamp.version));
      const { share = before?.stamp.version === next.stamp.version ? before.share : null } = next;
      const after: Entry = { stamp: next.stamp, copy: next.copy, tick: hlc.tick() };
      if (share) after.share = share;
      await replaceEntry(tx, contents, id, before, after);
      tx.count(CHANGES, 1);
      if (next.announce || before?.copy || before?.share || after.copy || share)
        await this.#announce(tx, bucket, noticeOf(id, after));
      const change = { id, bucket, before, after };
      for (const hook of this.#hooks) await hook(tx, change);
      return after;
    });
  }

  /** Notes that a version exists, which drops any copy of an older one. */
  async learn(id: string, stamp: Stamp, options: { announce?: boolean } = {}): Promise<Entry | undefined> {
    if (!(await bucketOf(this.context.tables, id))) return undefined;
    return this.update(id, (entry) => {
      const known = entry?.stamp.version ?? NO_VERSION;
      if (stamp.version > known) return { stamp, ...options };
      return options.announce && entry ? { ...entry, announce: true } : undefined;
    });
  }

  /** Stores bytes that came from another site: as a cached copy, or in place of a damaged one. */
  keep(id: string, stamp: Stamp, fetched: Pick<Copy, 'attributes' | 'content'>): Promise<Entry | undefined> {
    return this.update(id, async (entry, tx) => {
      if (entry && entry.stamp.version > stamp.version) return undefined;
      if (!entry?.copy || entry.stamp.version < stamp.version)
        return { stamp, copy: { ...fetched, pinned: false } };
      if ((await tx.get(DAMAGED, id)) !== stamp.version) return undefined;
      this.mended(tx, id);
      return { stamp, copy: { ...entry.copy, content: fetched.content } };
    });
  }

  /** Says that the transaction replaces the bytes of a damaged copy. */
  mended(tx: Transaction, id: string): void {
    tx.delete(DAMAGED, id);
    tx.afterCommit(() => this.context.observer.damage({ repaired: true }));
  }

  /** Drops a cached copy and keeps its version. Says whether there was one. */
  async dropCached(id: string): Promise<boolean> {
    if (!(await bucketOf(this.context.tables, id))) return false;
    let dropped = false;
    await this.update(id, (entry) => {
      dropped = entry?.copy?.pinned === false;
      return entry && dropped ? { stamp: entry.stamp } : undefined;
    });
    return dropped;
  }

  async #announce(tx: Transaction, bucket: BucketRow, notice: Notice): Promise<void> {
    const { site } = this.context;
    const identity = await identityOf(tx);
    const current = await this.records.apply(tx, notice, { site, disk: identity.disk });
    if (current && notice.holding) await this.records.invalidate(tx, site, notice.id, current);
    const servers = destinations(this.context, identity, bucket, notice.id);
    await Promise.all(servers.map((server) => this.outbox.add(tx, server, 'announce', notice)));
  }
}
