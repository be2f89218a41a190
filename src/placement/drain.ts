// Whether a site that is being removed may go: all that only it has, or that only it knows, must be elsewhere.
import * as z from 'zod';
import type { Context } from '../location/context.ts';
import type { Location } from '../location/location.ts';
import { OUTBOX } from '../location/outbox.ts';
import { identityOf } from '../location/state.ts';
import { method } from '../peer/peers.ts';
import type { SiteStatus } from '../resources/site-status.ts';
import { succeeding } from '../runtime/concurrency.ts';
import { FogError } from '../runtime/errors.ts';
import { usage } from '../store/entries.ts';
import { bucketIdSchema } from '../store/versions.ts';

/** Succeeds once the receiver has the authority, over a bucket or else as root, and has all the caller's writes. */
const TAKEN_OVER = method('drain.taken-over', bucketIdSchema.optional(), z.void());

export class Drain {
  constructor(
    private readonly context: Context,
    private readonly parts: Location,
  ) {
    context.peers.handle(TAKEN_OVER, async (bucketId, from) => {
      if (!(await parts.authority.isHeld(bucketId)))
        throw new FogError('unavailable', 'the handover has not ended');
      if (bucketId === undefined) await parts.takeover.catchUp(from);
    });
  }

  async status(): Promise<SiteStatus['drain']> {
    const { view, site, tables } = this.context;
    const { buckets, liveness } = this.parts;
    if (view.site(site)?.state !== 'draining') return undefined;
    const remainingObjects = (await usage(tables, 'pinned')).objects;
    const homed = (await buckets.existing()).filter(
      ({ home }) => home?.site === site || home?.former?.site === site,
    );
    const leaving = homed.filter(({ home }) => home?.site !== site);
    const moved = await succeeding(leaving, ({ id, home }) => this.#confirm(home?.site ?? site, id));
    const remainingBuckets = homed.length - moved.length;
    const unsent = (await tables.groups(OUTBOX)).filter(
      (to) => view.site(to) && view.site(to)?.state !== 'down',
    );
    const done =
      remainingObjects + remainingBuckets + unsent.length === 0 &&
      (await identityOf(tables)).epoch === view.plan.epoch &&
      !view.isRoot &&
      liveness.isReachable(view.plan.root) &&
      (await succeeding([view.plan.root], (root) => this.#confirm(root, undefined))).length > 0;
    return { done, remainingObjects, remainingBuckets };
  }

  /** Status is polled, so this does not wait for a busy site. */
  #confirm(site: string, bucketId: string | undefined): Promise<void> {
    return this.parts.liveness.ask(site, TAKEN_OVER, bucketId, 1_000);
  }
}
