// Whether this site may now say what a bucket holds: the home of a homed bucket, or the root for all else.
import { sleep } from '../runtime/clock.ts';
import { FogError } from '../runtime/errors.ts';
import { type BucketRow, bucketOf } from './bucket-table.ts';
import { hasWholeIndex } from './completeness.ts';
import type { Context } from './context.ts';
import type { Lease } from './lease.ts';
import type { Liveness } from './liveness.ts';

/** A request that arrives during a handover waits this long for it to end. */
const HANDOVER_MS = 3_000;
const POLL_MS = 25;

export function authoritySite({ view }: Context, bucket?: BucketRow): string {
  return bucket?.home?.site ?? view.plan.root;
}

export class Authority {
  constructor(
    private readonly context: Context,
    private readonly parts: { lease: Lease; liveness: Liveness },
  ) {}

  /** Without a bucket id, asks about the table of buckets. */
  async isHeld(bucketId?: string): Promise<boolean> {
    const { tables, view } = this.context;
    const bucket = bucketId === undefined ? undefined : await bucketOf(tables, bucketId);
    if (bucketId !== undefined && !bucket) return false;
    if (!(await hasWholeIndex(this.context, tables, bucket))) return false;
    return bucket?.home !== undefined || this.parts.lease.isHeld(view.plan.term);
  }

  /** Gives what `read` finds, having held the authority both before and after it. */
  async vouch<T>(bucketId: string | undefined, read: () => Promise<T>): Promise<T> {
    await this.require(bucketId);
    const result = await read();
    if (!(await this.isHeld(bucketId))) throw this.#refusal();
    return result;
  }

  async require(bucketId?: string): Promise<void> {
    const { clock } = this.context;
    const deadlineMs = clock.monotonicMs() + HANDOVER_MS;
    while (!(await this.isHeld(bucketId))) {
      if (clock.monotonicMs() > deadlineMs || !(await this.#isInReach(bucketId))) throw this.#refusal();
      await sleep(clock, POLL_MS);
    }
  }

  /** Whether waiting could help. */
  async #isInReach(bucketId: string | undefined): Promise<boolean> {
    const { tables, view, site } = this.context;
    const home = bucketId === undefined ? undefined : (await bucketOf(tables, bucketId))?.home;
    if (home) return home.site === site;
    return (
      view.isRoot && view.isMajority(view.voters.filter((voter) => this.parts.liveness.isReachable(voter)))
    );
  }

  #refusal(): FogError {
    return new FogError('unavailable', `${this.context.site} does not have the authority to answer now`);
  }
}
