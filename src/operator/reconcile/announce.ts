// Tells of a new plan: in the log, in metrics, and in events on the sites that it moves.
import { SITE_STATES } from '../../resources/plan.ts';
import type { Cluster } from '../cluster.ts';
import { FOG_SITE } from '../custom-resources.ts';
import type { Metrics } from '../monitor.ts';
import type { Decision } from './decision.ts';

export function announce(
  { sites, record, log }: Cluster,
  metrics: Metrics,
  now: Decision,
  last: Decision | undefined,
): void {
  const { plan } = now;
  metrics.epoch.set(plan?.epoch ?? 0);
  metrics.rejected.set(now.problems.length);
  for (const state of SITE_STATES)
    metrics.sites.set({ state }, plan?.sites.filter((site) => site.state === state).length ?? 0);
  if (!plan || plan.epoch === last?.plan?.epoch) return;

  log.info(
    { epoch: plan.epoch, root: plan.root, standby: plan.standby, sites: plan.sites.length },
    'plan in force',
  );
  for (const { name, parent } of plan.sites) {
    const [site, before] = [sites.get(name), last?.positions.get(name)];
    if (!site || !before || before.state === 'joining' || before.parent === parent) continue;
    const [reason, message] =
      parent === null
        ? ['BecameRoot', `it is the root in place of ${last?.plan?.root}`]
        : ['Moved', `its parent is now ${parent}`];
    record(FOG_SITE, site, { type: 'Normal', reason, message: `${message}, from plan ${plan.epoch}` });
  }
}
