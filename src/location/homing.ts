// How a site comes to have the whole index of a homed bucket that moved to it, or that its disk has forgotten.
import * as z from 'zod';
import { method } from '../peer/peers.ts';
import { orUndefined, succeeding } from '../runtime/concurrency.ts';
import type { Worker } from '../runtime/workers.ts';
import { type BucketRow, type BucketTable, bucketRowSchema } from './bucket-table.ts';
import type { Census } from './census.ts';
import { HOMINGS, type Homing, homingOf } from './completeness.ts';
import type { Context } from './context.ts';
import type { Liveness } from './liveness.ts';
import { identityOf } from './state.ts';
import type { Sweeps } from './sweeps.ts';

const RETRY_MS = 1_000;

/** The former home adopts the row, which ends its authority, and says whether its index was whole. */
const HAND_OVER = method('home.hand-over', bucketRowSchema, z.boolean());

export class Homings {
  readonly #worker: Worker;
  readonly #onReady: (() => void)[] = [];

  constructor(
    private readonly context: Context,
    private readonly parts: { liveness: Liveness; buckets: BucketTable; sweeps: Sweeps; census: Census },
  ) {
    context.peers.handle(HAND_OVER, async (bucket) => {
      await parts.buckets.merge(bucket);
      const homing = await context.tables.get(HOMINGS, bucket.id);
      const { disk } = await identityOf(context.tables);
      return homing?.disk === disk && homing.ready && homing.since === bucket.home?.former?.since;
    });
    this.#worker = context.workers.start('homing', async () => {
      const done = await Promise.all((await parts.buckets.existing()).map((bucket) => this.#gather(bucket)));
      return done.every(Boolean) ? context.idleMs : RETRY_MS;
    });
    parts.buckets.onChange(this.#worker.wake);
  }

  wake(): void {
    this.#worker.wake();
  }

  onReady(listener: () => void): void {
    this.#onReady.push(listener);
  }

  /**
   * The home is ready with the former home's index, or else once it has heard from every site. It goes on
   * until it has swept them all, since a copy that was announced only to the former home could stay stale.
   */
  async #gather(bucket: BucketRow): Promise<boolean> {
    const { tables, view, site } = this.context;
    const before = await homingOf(this.context, tables, bucket);
    if (!before) return true;
    const known = before.swept.filter((name) => view.site(name));
    const missing = [site, ...view.others].filter((name) => !known.includes(name));
    const inherited = !before.ready && (await orUndefined(this.#inherit(bucket)));
    const reachable = missing.filter((name) => this.parts.liveness.isReachable(name));
    const swept = [
      ...known,
      ...(await succeeding(reachable, (name) => this.parts.sweeps.sweep(name, bucket))),
    ];
    const needed = inherited ? [site] : [site, ...view.voters];
    const homing: Homing = {
      ...before,
      ready: before.ready || needed.every((name) => swept.includes(name)),
      swept,
    };
    if (homing.ready && !before.ready && !inherited) await this.parts.census.countVanished(bucket);
    await tables.transact(async (tx) => {
      const same = JSON.stringify(await tx.get(HOMINGS, bucket.id)) === JSON.stringify(homing);
      if (!same) tx.put(HOMINGS, bucket.id, homing);
    });
    if (homing.ready && !before.ready) for (const listener of this.#onReady) listener();
    return swept.length > view.others.length;
  }

  async #inherit(bucket: BucketRow): Promise<boolean> {
    const former = bucket.home?.former?.site;
    if (!former || !this.context.view.site(former)) return false;
    // A home that has lost its disk since the move must not take the former home's index for the whole.
    if (bucket.home?.disk !== (await identityOf(this.context.tables)).disk) return false;
    if (!(await this.parts.liveness.ask(former, HAND_OVER, bucket))) return false;
    await this.parts.sweeps.copyIndex(former, bucket);
    return true;
  }
}
