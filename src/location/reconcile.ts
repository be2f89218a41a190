// A disk that has gone back in time may hold objects that were since replaced or deleted. The site then takes
// a new identity, and serves nothing until each bucket's authority has checked its copies.
import { FIRST_TICK } from '../runtime/hybrid-clock.ts';
import { randomId } from '../runtime/random.ts';
import type { Worker } from '../runtime/workers.ts';
import { ENTRIES } from '../store/entries.ts';
import { ONLY } from '../store/tables.ts';
import { authoritySite } from './authority.ts';
import type { BucketRow, BucketTable } from './bucket-table.ts';
import type { Context } from './context.ts';
import type { Heard } from './heartbeats.ts';
import { CHANGES, type Ledger, noticeOf } from './ledger.ts';
import type { Notices } from './notices.ts';
import { deleteRecord, RECORDS } from './records.ts';
import { IDENTITY, identityOf, NO_TERM, PROGRESS, progressOf, RESTORED } from './state.ts';
import type { Sweeps } from './sweeps.ts';

/** What was on the disk when this run began. */
export interface Boot {
  disk: string;
  changes: number;
}

export async function readBoot({ tables }: Context): Promise<Boot> {
  const { disk } = await identityOf(tables);
  return { disk, changes: await tables.counter(CHANGES) };
}

/** If the directory is marked as restored, forgets what the site knew from others and gives it a new identity. */
export async function resetIfRestored({ tables, random }: Context): Promise<boolean> {
  if (!(await tables.get(RESTORED, ONLY))) return false;
  for await (const page of tables.pages(RECORDS)) {
    await tables.transact(async (tx) => {
      // Another node may have finished this, and begun to rebuild the records.
      if (await tx.get(RESTORED, ONLY)) for (const [id] of page) deleteRecord(tx, id);
    });
  }
  await tables.transact(async (tx) => {
    if (!(await tx.get(RESTORED, ONLY))) return;
    const identity = await identityOf(tx);
    const audience = identity.audience.map(([server]): [string, string] => [server, randomId(random)]);
    tx.put(IDENTITY, ONLY, { ...identity, disk: randomId(random), reconciling: true, audience });
    tx.put(PROGRESS, ONLY, { ...(await progressOf(tx)), completeTerm: NO_TERM, drainedThrough: FIRST_TICK });
    tx.delete(RESTORED, ONLY);
  });
  return true;
}

interface Parts {
  boot: Boot;
  buckets: BucketTable;
  ledger: Ledger;
  notices: Notices;
  sweeps: Sweeps;
  /** Tells the other parts that the site's identity has changed. */
  onReset(): void;
}

export class Reconciler {
  readonly #worker: Worker;

  constructor(
    private readonly context: Context,
    private readonly parts: Parts,
  ) {
    this.#worker = context.workers.start('reconcile', async () => {
      if (await resetIfRestored(context)) parts.onReset();
      if ((await identityOf(context.tables)).reconciling) await this.#reconcile();
      return context.idleMs;
    });
  }

  /** Notices a disk that was put back without saying so, and a return to a fog that has stopped waiting. */
  async hear({ from, beat }: Heard): Promise<void> {
    const { tables, log, shared } = this.context;
    const { boot } = this.parts;
    // Another node's changes say nothing about what this one found when it started.
    const wentBack = !shared && beat.echo?.disk === boot.disk && beat.echo.changes > boot.changes;
    const { drainedThrough } = await progressOf(tables);
    const leftBehind = drainedThrough !== FIRST_TICK && beat.horizon > drainedThrough;
    if (!wentBack && !leftBehind) return;
    await tables.transactOn('identity', async (tx) => {
      const identity = await identityOf(tx);
      if (identity.reconciling || (!leftBehind && identity.disk !== boot.disk)) return;
      tx.put(IDENTITY, ONLY, { ...identity, reconciling: true });
      tx.put(RESTORED, ONLY, true);
      tx.afterCommit(() => log.warn({ peer: from }, "this site's data is older than the fog has seen"));
      tx.afterCommit(this.#worker.wake);
    });
  }

  async #reconcile(): Promise<void> {
    const { tables, view, site, log } = this.context;
    await this.parts.buckets.pull(view.plan.root);
    for (const bucket of await this.parts.buckets.existing()) await this.#check(bucket);
    await this.parts.sweeps.sweep(site);
    await tables.transactOn('identity', async (tx) => {
      tx.put(IDENTITY, ONLY, { ...(await identityOf(tx)), reconciling: false });
    });
    log.info({}, "this site's data has been checked against the fog");
  }

  async #check(bucket: BucketRow): Promise<void> {
    const { ledger, notices } = this.parts;
    for await (const page of this.context.tables.pages(ENTRIES, `${bucket.id}/`)) {
      const told = page.map(([id, entry]) => noticeOf(id, entry));
      await notices.announce(authoritySite(this.context, bucket), told, { needsWholeIndex: true });
      await Promise.all(page.map(([id]) => ledger.dropCached(id)));
    }
  }
}
