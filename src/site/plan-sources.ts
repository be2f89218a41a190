// Where plans come from, besides the API: the data directory, the plan file, and a lone site itself.
import { messageOf, UserError } from '../runtime/errors.ts';
import { ownPlan, type Secrets } from './alone.ts';
import { type PlanKeeper, readPlan } from './plans.ts';
import type { Parts } from './site.ts';

/** Adopts the latest plan at hand, and then any later one that appears. Only a site alone has `secrets`. */
export async function followPlans(
  parts: Parts,
  plans: PlanKeeper,
  secrets: Secrets | undefined,
): Promise<void> {
  const { config, log, watcher } = parts;
  const { site, planFile, catalogue } = config;
  const saved = await readPlan(plans.file).catch((cause) => {
    throw new UserError(`${messageOf(cause)}; remove it, and the site will wait for a plan`, { cause });
  });

  // At the same epoch a file never wins: what came through the API may have fresher addresses.
  async function adoptIfLater(file: string): Promise<void> {
    const plan = await readPlan(file);
    if (plan && plan.epoch > ((plans.current ?? saved)?.epoch ?? -1)) await plans.offer(plan);
  }

  if (planFile) {
    await watcher.watch([planFile], () =>
      adoptIfLater(planFile).catch((error) => {
        // A bad file must not keep a site from restarting with its last good plan.
        if (!saved || !(error instanceof UserError)) throw error;
        log.warn({ error: error.message }, 'the plan file cannot be used, so the earlier plan stays');
      }),
    );
  }
  const fallback = secrets ? ownPlan(site, secrets, saved) : saved;
  if (fallback && !plans.current) await plans.offer(fallback);
  // The other nodes of the site save their plans on the same volume.
  if (catalogue !== 'lmdb') await watcher.watch([plans.file], () => adoptIfLater(plans.file));
}
