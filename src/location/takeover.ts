// How a new root, or a new standby, comes to have the whole index of global buckets.
import * as z from 'zod';
import { method } from '../peer/peers.ts';
import { succeeding } from '../runtime/concurrency.ts';
import { FogError } from '../runtime/errors.ts';
import type { Worker } from '../runtime/workers.ts';
import type { BucketTable } from './bucket-table.ts';
import type { Context } from './context.ts';
import type { Heartbeats } from './heartbeats.ts';
import type { Lease } from './lease.ts';
import type { Liveness } from './liveness.ts';
import type { Outbox } from './outbox.ts';
import { advance, identityOf, NO_TERM, progressOf, tokenFor } from './state.ts';
import type { Sweeps } from './sweeps.ts';

const RETRY_MS = 200;
/** How long a root that has a majority waits for reachable sites that do not have its plan yet. */
const STRAGGLERS_MS = 3_000;

/** Delivers the announcements queued for the caller under an id prefix, then gives the caller's token. */
const FLUSH = method('flush', z.string(), z.string());

interface Parts {
  liveness: Liveness;
  heartbeats: Heartbeats;
  buckets: BucketTable;
  outbox: Outbox;
  sweeps: Sweeps;
  lease: Lease;
}

export class Takeover {
  readonly #worker: Worker;
  readonly #onWhole: (() => void)[] = [];
  #attempt = { term: NO_TERM, disk: '', startedMs: 0, copied: false };

  constructor(
    private readonly context: Context,
    private readonly parts: Parts,
  ) {
    context.peers.handle(FLUSH, async (idPrefix, from) => {
      const token = tokenFor(await identityOf(context.tables), from);
      if (!token) throw new FogError('unavailable', `${context.site} does not announce to ${from}`);
      await parts.outbox.flush(from, 'announce', idPrefix);
      return token;
    });
    this.#worker = context.workers.start('takeover', async () => {
      const { view, tables } = context;
      if (!view.isKeeper || (await progressOf(tables)).completeTerm >= view.plan.term) return context.idleMs;
      const { disk } = await identityOf(tables);
      const done = await (view.isRoot ? this.#asRoot(disk) : this.#asStandby());
      if (!done || context.view.plan.term !== view.plan.term) return RETRY_MS;
      if (!(await advance(context, { completeTerm: view.plan.term, readyTerm: view.plan.term }, disk)))
        return RETRY_MS;
      context.log.info({ term: view.plan.term, root: view.isRoot }, 'the index is whole');
      parts.heartbeats.hurry();
      for (const listener of this.#onWhole) listener();
      return context.idleMs;
    });
  }

  wake(): void {
    this.#worker.wake();
  }

  onWhole(listener: () => void): void {
    this.#onWhole.push(listener);
  }

  /** Brings this server up to date with all that `site` has written under an id prefix. */
  async catchUp(site: string, idPrefix = ''): Promise<void> {
    await this.parts.sweeps.ensure(site, await this.parts.liveness.ask(site, FLUSH, idPrefix));
  }

  async #asStandby(): Promise<boolean> {
    const { root, term } = this.context.view.plan;
    if (this.parts.heartbeats.lastFrom(root)?.completeTerm !== term) return false;
    await this.parts.sweeps.copyIndex(root);
    return true;
  }

  /**
   * With the index of a keeper from the last term, a majority's latest writes are enough: that keeper knows
   * what the unreachable sites hold. Without one, the index is rebuilt, and needs every site.
   */
  async #asRoot(disk: string): Promise<boolean> {
    const { view, tables, site, clock } = this.context;
    const { liveness, heartbeats, lease, sweeps, buckets } = this.parts;
    if (!(await lease.isHeld())) return false;
    if (this.#attempt.term !== view.plan.term || this.#attempt.disk !== disk) {
      this.#attempt = { term: view.plan.term, disk, startedMs: clock.monotonicMs(), copied: false };
    }
    const reachable = view.others.filter((other) => liveness.isReachable(other));
    const { readyTerm, completeTerm } = await progressOf(tables);
    const isLatest = (term = NO_TERM): boolean => term !== NO_TERM && term >= readyTerm;
    if (!this.#attempt.copied) {
      const sources = reachable.filter((other) => isLatest(heartbeats.lastFrom(other)?.completeTerm));
      const copiedFrom = await succeeding(sources, (source) => sweeps.copyIndex(source));
      this.#attempt.copied = isLatest(completeTerm) || copiedFrom.length > 0;
    }
    const caughtUp = await succeeding(reachable, async (other) => {
      await buckets.pull(other);
      await this.catchUp(other);
    });
    if (caughtUp.length < reachable.length && clock.monotonicMs() - this.#attempt.startedMs < STRAGGLERS_MS)
      return false;
    if (this.#attempt.copied) return view.isMajority([site, ...caughtUp]);
    // A keeper that was out of reach a moment ago knows of objects that no site holds any more.
    const hasNoIndex = (voter: string): boolean => {
      const beat = heartbeats.lastFrom(voter);
      return beat !== undefined && !isLatest(beat.completeTerm);
    };
    if (!view.voters.every((voter) => voter === site || (caughtUp.includes(voter) && hasNoIndex(voter))))
      return false;
    await sweeps.sweep(site);
    return true;
  }
}
