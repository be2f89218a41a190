// The `adaptive` policy. The placer keeps the minimum, as for `copies`; on a mesh, replicas then spread by density.
// A replica looks around when it is new and at each survey, so a fog at rest sends nothing.
import { type BucketRow, bucketOf } from '../../location/bucket-table.ts';
import type { Context } from '../../location/context.ts';
import { meshOf } from '../../resources/next-mesh.ts';
import { sleep } from '../../runtime/clock.ts';
import { isFogError } from '../../runtime/errors.ts';
import type { Worker } from '../../runtime/workers.ts';
import { ENTRIES } from '../../store/entries.ts';
import { type Page, type Transaction, table } from '../../store/tables.ts';
import { originOf } from '../../store/versions.ts';
import { Backlog } from '../backlog.ts';
import type { Layers } from '../placement.ts';
import type { Outcome } from '../placer.ts';
import { type Agent, mayHold, type Policy, pinsNewCopy, placementOf } from '../policy.ts';
import { adapt, type Rule, TOLERANCE } from './replicas.ts';
import { type Replica, SiteHabitat } from './site-habitat.ts';
import { tagOf, Walks } from './walks.ts';

/** A site has few enough sites around it to scout them all. */
const RULE: Omit<Rule, 'radius'> = { scouts: Number.POSITIVE_INFINITY, tolerance: TOLERANCE };
/** The objects that share one set of walks. */
const BATCH = 512;
/** Lets new objects gather into a batch. Each site adds up to as much again, so that few look at once. */
const GATHER_MS = 500;
const FIRST_RETRY_MS = 1_000;
const LAST_RETRY_MS = 600_000;

interface Due {
  /** Tells this request from a later one. */
  tick: string;
  retry?: { afterMs: number; atMs: number };
}

/** By object id: the replicas here that have yet to look around. */
export const ADAPTING = table<Due>('adapting');

class Adaptive implements Agent {
  readonly #parts: Layers & { walks: Walks };
  readonly #worker: Worker;

  constructor(
    private readonly context: Context,
    layers: Layers,
  ) {
    this.#parts = { ...layers, walks: new Walks(context, layers.liveness) };
    const backlog = new Backlog(context.clock);
    this.#worker = context.workers.start('adaptation', async (signal) => {
      let outcome = { waiting: 0, restMs: 0 };
      await backlog.clear(signal, async () => {
        outcome = await this.#lookAtDue(signal);
        return outcome.waiting;
      });
      return outcome.restMs;
    });
    layers.ledger.onChange((tx, change) => {
      const { id, bucket, after } = change;
      // The origin's turn comes with `complete`, which keeps this off the path of a write.
      if (pinsNewCopy(change) && this.#adapts(bucket) && originOf(after.stamp.version) !== context.site)
        this.#request(tx, id);
    });
  }

  async complete(id: string): Promise<Outcome> {
    const { tables, view, site } = this.context;
    if (meshOf(view.plan)?.has(site)) await tables.transact((tx) => this.#request(tx, id));
    return 'placed';
  }

  #adapts(bucket: BucketRow): boolean {
    const { view, site } = this.context;
    const isAdaptive = placementOf(view, bucket).policy === 'adaptive';
    return isAdaptive && mayHold(view, bucket, site) && (meshOf(view.plan)?.has(site) ?? false);
  }

  #request(tx: Transaction, id: string): void {
    tx.put(ADAPTING, id, { tick: this.context.hlc.tick() });
    tx.afterCommit(this.#worker.wake);
  }

  /** Gives how many replicas must look again, and how soon the first of them. */
  async #lookAtDue(signal: AbortSignal): Promise<{ waiting: number; restMs: number }> {
    const { tables, clock, random, idleMs } = this.context;
    let [waiting, restMs] = [0, idleMs];
    for (const bucketId of await tables.groups(ADAPTING)) {
      await sleep(clock, GATHER_MS * (1 + random()), signal);
      for await (const page of tables.pages(ADAPTING, `${bucketId}/`, BATCH)) {
        signal.throwIfAborted();
        const waitsMs = page.map(([, row]) => this.#waitMs(row));
        const due = page.filter((_, index) => waitsMs[index] === 0);
        const unsettled = await this.#look(bucketId, due);
        await Promise.all(due.map(([id, row]) => this.#settle(id, row, unsettled.has(id))));
        waiting += page.length - due.length + unsettled.size;
        restMs = Math.min(restMs, unsettled.size > 0 ? FIRST_RETRY_MS : idleMs, ...waitsMs.filter(Boolean));
      }
    }
    return { waiting, restMs };
  }

  /** A wall clock that has been set back does not prolong a wait. */
  #waitMs({ retry }: Due): number {
    const waitMs = (retry?.atMs ?? 0) - this.context.clock.wallMs();
    return retry && waitMs > 0 && waitMs <= retry.afterMs ? waitMs : 0;
  }

  /** Gives the ids of the replicas that must look again. */
  async #look(bucketId: string, due: Page<Due>): Promise<Set<string>> {
    const { tables, view } = this.context;
    const bucket = await bucketOf(tables, bucketId);
    if (!bucket || !this.#adapts(bucket)) return new Set();
    const replicas = new Map<string, Replica>();
    for (const [id] of due) {
      const { stamp, copy } = (await tables.get(ENTRIES, id)) ?? {};
      if (stamp && copy?.pinned)
        replicas.set(tagOf(id, stamp.version), { id, version: stamp.version, placed: copy.placed ?? [] });
    }
    if (replicas.size === 0) return new Set();
    const habitat = new SiteHabitat(this.context, this.#parts, bucket, replicas);
    const rule = { ...RULE, radius: placementOf(view, bucket).hops ?? 1 };
    const fates = await adapt(habitat, rule, [...replicas.keys()]).catch((error) => {
      if (!isFogError(error, 'unavailable')) throw error;
    });
    const unsettled = [...replicas].filter(([tag]) => !fates || fates.get(tag) === 'thwarted');
    return new Set(unsettled.map(([, { id }]) => id));
  }

  #settle(id: string, { tick, retry }: Due, again: boolean): Promise<void> {
    const { tables, clock } = this.context;
    return tables.transact(async (tx) => {
      if ((await tx.get(ADAPTING, id))?.tick !== tick) return;
      if (!again) return tx.delete(ADAPTING, id);
      const afterMs = retry ? Math.min(2 * retry.afterMs, LAST_RETRY_MS) : FIRST_RETRY_MS;
      tx.put(ADAPTING, id, { tick, retry: { afterMs, atMs: clock.wallMs() + afterMs } });
    });
  }
}

export const ADAPTIVE: Policy = {
  keepsSurplus: true,
  start: (context, layers) => new Adaptive(context, layers),
};
