// Goes through a bucket's objects whenever something has changed that could have cost one of them a copy.
import { hash } from 'node:crypto';
import type { BucketRow } from '../location/bucket-table.ts';
import type { Context } from '../location/context.ts';
import type { Location } from '../location/location.ts';
import { identityOf } from '../location/state.ts';
import type { Plan } from '../resources/plan.ts';
import { eachLimited } from '../runtime/concurrency.ts';
import { UNTIL_WOKEN } from '../runtime/workers.ts';
import { ENTRIES, type Entry, isPinned } from '../store/entries.ts';
import { table } from '../store/tables.ts';
import { bucketNameOf } from '../store/versions.ts';
import { patiently } from './backlog.ts';
import type { Moves } from './moves.ts';
import type { Placer } from './placer.ts';
import { policyOf, readsMap, spreads } from './policies.ts';
import { candidates, codeOf, mayHold, placementOf } from './policy.ts';
import { type Repair, WIDTH } from './repair.ts';

/** A survey also runs this often, for the losses that no heartbeat reports. */
const SURVEY_EVERY_MS = 24 * 3_600_000;
/** An offer from a disk that has just been lost may land behind the survey, so a second follows this much later. */
const STRAGGLERS_MS = 30_000;

/** By bucket id: the circumstances of the last survey that left nothing in doubt, or of the one under way. */
const SURVEYED = table<string>('surveyed');
const underWay = (circumstances: string): string => `under way ${circumstances}`;

/** What a policy may read of the fog's shape. */
function mapOf({ sites, links }: Plan): unknown {
  return [sites.map(({ peer: _peer, dns: _dns, ...site }) => site), links];
}

export class Survey {
  constructor(
    private readonly context: Context,
    private readonly parts: Location & { placer: Placer; moves: Moves; repair: Repair },
  ) {
    const { workers } = context;
    const surveyor = patiently(context, 'survey', SURVEY_EVERY_MS / 24, (signal) => this.#surveyAll(signal));
    const losses = { settled: 0, reviewed: 0 };
    // The surveyor may be held up for long, and meanwhile circumstances may change and change back.
    const { wake } = workers.start('survey review', async () => {
      const { settled } = losses;
      await this.#forgetOutdated(settled > losses.reviewed);
      losses.reviewed = settled;
      surveyor.wake();
      return UNTIL_WOKEN;
    });
    parts.moves.onEnd(surveyor.wake);
    parts.onPlan(wake);
    parts.buckets.onChange(wake);
    parts.disks.onReplaced(() => {
      wake();
      workers.after(STRAGGLERS_MS, () => {
        losses.settled++;
        wake();
      });
    });
  }

  /** After a loss, that is every survey of a bucket whose copies spread. */
  async #forgetOutdated(afterLoss: boolean): Promise<void> {
    const { tables, view } = this.context;
    for (const bucket of await this.parts.buckets.existing()) {
      const circumstances = await this.#circumstances(bucket);
      const current = afterLoss && spreads(view, bucket) ? [] : [circumstances, underWay(circumstances)];
      await tables.transact(async (tx) => {
        const mark = await tx.get(SURVEYED, bucket.id);
        if (mark !== undefined && !current.includes(mark)) tx.delete(SURVEYED, bucket.id);
      });
    }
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
      await tables.transact((tx) => tx.put(SURVEYED, bucket.id, underWay(circumstances)));
      if (await this.#survey(bucket, signal)) {
        await tables.transact(async (tx) => {
          if ((await tx.get(SURVEYED, bucket.id)) === underWay(circumstances))
            tx.put(SURVEYED, bucket.id, circumstances);
        });
      } else finished = false;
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
      if (outcome === 'short')
        await tables.transact((tx) => this.parts.repair.enqueue(tx, id, entry.stamp.version));
      if (outcome === 'unsure') finished = false;
    };
    for await (const page of tables.patientPages(ENTRIES, `${bucket.id}/`)) {
      signal.throwIfAborted();
      await eachLimited(page, WIDTH, visit);
    }
    return finished;
  }
}
