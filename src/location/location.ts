// Puts the parts of the location layer together, and passes heartbeats and new plans to those that need them.
import type { Plan } from '../resources/plan.ts';
import { UNTIL_WOKEN } from '../runtime/workers.ts';
import { Authority } from './authority.ts';
import { BucketTable } from './bucket-table.ts';
import { Census } from './census.ts';
import { Collector } from './collector.ts';
import type { Context } from './context.ts';
import { Disks } from './disks.ts';
import { Finder } from './finder.ts';
import { Heartbeats } from './heartbeats.ts';
import { Holder } from './holder.ts';
import { Homings } from './homing.ts';
import { startHorizon } from './horizon.ts';
import { startLastWords } from './last-words.ts';
import { Lease } from './lease.ts';
import { Ledger } from './ledger.ts';
import { Liveness } from './liveness.ts';
import { Notices } from './notices.ts';
import { Outbox } from './outbox.ts';
import { type Boot, Reconciler, readBoot, resetIfRestored } from './reconcile.ts';
import { Records } from './records.ts';
import { LocationServer } from './server.ts';
import { adoptPlan, progressOf } from './state.ts';
import { Sweeps } from './sweeps.ts';
import { Takeover } from './takeover.ts';
import { View } from './view.ts';

export interface Location {
  liveness: Liveness;
  heartbeats: Heartbeats;
  disks: Disks;
  buckets: BucketTable;
  census: Census;
  outbox: Outbox;
  records: Records;
  ledger: Ledger;
  notices: Notices;
  sweeps: Sweeps;
  takeover: Takeover;
  homings: Homings;
  authority: Authority;
  holder: Holder;
  server: LocationServer;
  finder: Finder;
  collector: Collector;
  /** Ignores a plan of a lower epoch. */
  setPlan(plan: Plan): void;
  /** Called once a new plan is in force. */
  onPlan(listener: () => void): void;
}

/** Makes the catalogue ready for `startLocation`. */
export async function prepareLocation(context: Context): Promise<Boot> {
  await adoptPlan(context);
  await resetIfRestored(context);
  context.hlc.observe((await progressOf(context.tables)).drainedThrough);
  return readBoot(context);
}

export function startLocation(context: Context, boot: Boot): Location {
  const liveness = new Liveness(context);
  const buckets = new BucketTable(context, liveness);
  const census = new Census(context, { liveness, buckets });
  const heartbeats = new Heartbeats(context, liveness, census);
  const disks = new Disks(context);
  const outbox: Outbox = new Outbox(context, liveness, (...delivery) => notices.deliver(...delivery));
  const records = new Records(context, outbox);
  const ledger = new Ledger(context, records, outbox);
  const notices = new Notices(context, { liveness, buckets, records, ledger });
  const sweeps = new Sweeps(context, { liveness, buckets, records, notices });
  const lease = new Lease(context);
  const takeover = new Takeover(context, { liveness, heartbeats, buckets, outbox, sweeps, lease });
  const homings = new Homings(context, { liveness, buckets, sweeps, census });
  const authority = new Authority(context, { lease, liveness });
  const holder = new Holder(context, ledger);
  const server = new LocationServer(context, { liveness, holder, authority });
  const finder = new Finder(context, { liveness, server });
  const collector = new Collector(context, { buckets, heartbeats, disks });
  const lastWords = startLastWords(context, { disks, ledger });
  startHorizon(context, heartbeats);

  const planListeners: (() => void)[] = [];
  const replanner = context.workers.start('plan', async () => {
    await adoptPlan(context);
    heartbeats.replan();
    heartbeats.hurry();
    lease.replan();
    for (const part of [outbox, takeover, homings, lastWords]) part.wake();
    for (const listener of planListeners) listener();
    return UNTIL_WOKEN;
  });
  const reconciler = new Reconciler(context, {
    boot,
    buckets,
    ledger,
    notices,
    sweeps,
    onReset: replanner.wake,
  });

  heartbeats.listen(async (heard) => {
    const { from, beat, before, askedMs } = heard;
    lease.hear(heard);
    // A vote counts only in a reply, so the root asks at once when a site starts or takes a new plan.
    const isNews =
      before?.run !== beat.run || before.epoch !== beat.epoch || before.readyTerm !== beat.readyTerm;
    if (askedMs === undefined && isNews && context.view.isRoot) await heartbeats.exchange(from);
    // The rest can wait for a reply, unless this site never asks the sender.
    if (askedMs === undefined && !isNews && heartbeats.isPartner(from)) return;
    await reconciler.hear(heard);
    await buckets.pullIfDifferent(from, beat.bucketsDigest);
    await census.hear(beat.headcounts ?? []);
    // The sweep comes first, so that copies that a restored disk still has are never taken for lost.
    if (beat.token) await sweeps.ensure(from, beat.token);
    await disks.note(from, beat.disk);
  });
  const tidy = (): void => collector.wake();
  disks.onReplaced(tidy);
  disks.onReplaced(lastWords.wake);
  takeover.onWhole(tidy);
  homings.onReady(tidy);

  return {
    liveness,
    heartbeats,
    disks,
    buckets,
    census,
    outbox,
    records,
    ledger,
    notices,
    sweeps,
    takeover,
    homings,
    authority,
    holder,
    server,
    finder,
    collector,
    onPlan: (listener) => void planListeners.push(listener),
    setPlan(plan) {
      const before = context.view;
      if (plan.epoch < before.plan.epoch) return;
      context.view = new View(plan, context.site);
      replanner.wake();
      if (before.others.some((other) => !context.view.site(other))) tidy();
    },
  };
}
