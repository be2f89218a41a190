// When tombstones may go. Each site says through which tick it has delivered everything; the root takes the
// least of those, less the retention, as the horizon. One site that is away holds the horizon back for all.
import { FIRST_TICK, millisecondsOf, tickAt } from '../runtime/hybrid-clock.ts';
import { tickOf } from '../store/versions.ts';
import type { Context } from './context.ts';
import type { Heartbeats } from './heartbeats.ts';
import { OUTBOX } from './outbox.ts';
import { advance, identityOf, NO_TERM, progressOf } from './state.ts';

const STEPS_PER_RETENTION = 16;

export function startHorizon(context: Context, heartbeats: Heartbeats): void {
  context.workers.start('horizon', async () => {
    const { tables, hlc, view, retentionMs } = context;
    // Until a new disk has heard from the fog, its clock may be anywhere.
    const hasJoined = (await progressOf(tables)).readyTerm !== NO_TERM;
    if (hasJoined && !(await identityOf(tables)).reconciling) {
      let drainedThrough = hlc.tick();
      for await (const [, { stamp }] of tables.rows(OUTBOX)) {
        if (tickOf(stamp.version) < drainedThrough) drainedThrough = tickOf(stamp.version);
      }
      await advance(context, { drainedThrough });
    }
    if (view.isRoot) {
      const claims = view.others.map((site) => heartbeats.lastFrom(site)?.drainedThrough ?? FIRST_TICK);
      const [least = FIRST_TICK] = [(await progressOf(tables)).drainedThrough, ...claims].sort();
      await advance(context, { horizon: tickAt(millisecondsOf(least) - retentionMs) });
    }
    return retentionMs / STEPS_PER_RETENTION;
  });
}
