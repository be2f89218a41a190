// Moves a bucket's objects after its placement or redundancy has changed. Each site goes through what it pins, at
// the bucket's rate, in a worker that holds up neither new writes nor the repair of other buckets.
import type { BucketRow } from '../location/bucket-table.ts';
import type { Context } from '../location/context.ts';
import type { Location } from '../location/location.ts';
import { identityOf } from '../location/state.ts';
import type { MoveStatus } from '../resources/site-status.ts';
import { eachLimited } from '../runtime/concurrency.ts';
import { UNTIL_WOKEN } from '../runtime/workers.ts';
import { ENTRIES, isPinned } from '../store/entries.ts';
import { table } from '../store/tables.ts';
import { bucketNameOf } from '../store/versions.ts';
import { patiently } from './backlog.ts';
import { moveBytesPerMs, Pace } from './pace.ts';
import type { Placer } from './placer.ts';
import { placementOf } from './policy.ts';

/** What asking about an object costs, whatever its size. */
const OBJECT_BYTES = 4 * 1024;
const WIDTH = 8;

/** By bucket id: the rules that its objects here are placed by. */
const PLACED_BY = table<string>('placed-by', { hot: true });
/** Stands for the rules during a move, so that a return to the former ones is a move too. */
const MIXED = 'mixed';

const UNCOUNTED: MoveStatus = { objects: 0, remainingObjects: 0, shortObjects: 0 };

export class Moves {
  /** By bucket id, the move in hand, and the rules that it is towards. */
  readonly #progress = new Map<string, MoveStatus & { rules: string }>();
  readonly #onEnd: (() => void)[] = [];

  constructor(
    private readonly context: Context,
    private readonly parts: Location & { placer: Placer },
  ) {
    const { wake } = patiently(context, 'move', UNTIL_WOKEN, (signal) => this.#moveAll(signal));
    parts.onPlan(wake);
    parts.buckets.onChange(wake);
  }

  onEnd(listener: () => void): void {
    this.#onEnd.push(listener);
  }

  /** True from the moment that the site has a plan with new rules. */
  async isDue(bucket: BucketRow): Promise<boolean> {
    const rules = await this.context.tables.get(PLACED_BY, bucket.id);
    return rules !== undefined && rules !== this.#rulesOf(bucket);
  }

  /** The counts are zero until the objects have been counted. */
  async status(bucket: BucketRow): Promise<MoveStatus | undefined> {
    if (!(await this.isDue(bucket))) return undefined;
    const progress = this.#progress.get(bucket.id);
    if (!progress) return UNCOUNTED;
    const { rules, ...counts } = progress;
    return rules === this.#rulesOf(bucket) ? counts : UNCOUNTED;
  }

  #rulesOf(bucket: BucketRow): string {
    const { view } = this.context;
    const { policy, copies, hops } = placementOf(view, bucket);
    const redundancy = view.declared(bucketNameOf(bucket.id))?.redundancy;
    return [policy, copies, hops, redundancy?.codec, redundancy?.need].join();
  }

  async #moveAll(signal: AbortSignal): Promise<boolean> {
    const { tables } = this.context;
    const due: BucketRow[] = [];
    for (const bucket of await this.parts.buckets.existing()) {
      const [before, rules] = [await tables.get(PLACED_BY, bucket.id), this.#rulesOf(bucket)];
      if (before === rules) continue;
      // A bucket that is new here has nothing to move.
      if (before !== MIXED)
        await tables.transact((tx) => tx.put(PLACED_BY, bucket.id, before ? MIXED : rules));
      if (before) due.push(bucket);
    }
    // Until the plan is on disk, what was offered under the last may still arrive behind the move.
    if (due.length > 0 && (await identityOf(tables)).epoch !== this.context.view.plan.epoch) return false;
    for (const bucket of due) await this.#count(bucket);
    let finished = true;
    for (const bucket of due) finished = (await this.#move(bucket, signal)) && finished;
    return finished;
  }

  async #count(bucket: BucketRow): Promise<void> {
    const rules = this.#rulesOf(bucket);
    if (this.#progress.get(bucket.id)?.rules === rules) return;
    let objects = 0;
    for await (const page of this.context.tables.patientPages(ENTRIES, `${bucket.id}/`))
      objects += page.filter(([, entry]) => isPinned(entry)).length;
    this.#progress.set(bucket.id, { rules, objects, remainingObjects: objects, shortObjects: 0 });
  }

  /** Says whether the move is over. What could not be placed is tried again in the next pass. */
  async #move(bucket: BucketRow, signal: AbortSignal): Promise<boolean> {
    const { tables } = this.context;
    const progress = this.#progress.get(bucket.id);
    if (!progress) return false;
    const pace = new Pace(this.context, moveBytesPerMs(this.context.view, bucket));
    const isCurrent = (): boolean => progress.rules === this.#rulesOf(bucket);
    const outcomes = { placed: 0, unsure: 0, short: 0 };
    const unplaced = (): number => outcomes.unsure + outcomes.short;
    for await (const page of tables.patientPages(ENTRIES, `${bucket.id}/`)) {
      await eachLimited(page, WIDTH, async ([id, entry]) => {
        signal.throwIfAborted();
        if (!isPinned(entry) || !isCurrent()) return;
        pace.bytesPerMs = moveBytesPerMs(this.context.view, bucket);
        await pace.spend(OBJECT_BYTES);
        const outcome = await this.parts.placer.place(id, pace);
        outcomes[outcome]++;
        // A later pass goes over what an earlier one placed, and must not seem to undo it.
        progress.shortObjects = Math.max(progress.shortObjects, outcomes.short);
        progress.remainingObjects = Math.max(
          unplaced(),
          Math.min(progress.remainingObjects, progress.objects - outcomes.placed),
        );
        progress.objects = Math.max(progress.objects, progress.remainingObjects);
      });
      if (!isCurrent()) break;
    }
    progress.remainingObjects = unplaced();
    progress.shortObjects = outcomes.short;
    if (isCurrent() && unplaced() > 0) return false;
    this.#progress.delete(bucket.id);
    if (!isCurrent()) return false;
    await tables.transact((tx) => tx.put(PLACED_BY, bucket.id, progress.rules));
    for (const listener of this.#onEnd) listener();
    return true;
  }
}
