// The leader's tasks. Each looks at the whole of its part and mends it, whatever it was woken for.
import { isDeepStrictEqual } from 'node:util';
import { messageOf } from '../runtime/errors.ts';
import type { Cluster } from './cluster.ts';
import { fails, type Verdict } from './conditions.ts';
import { accessTo, startDelivery } from './delivery.ts';
import { Emulation } from './emulation/emulation.ts';
import { shaperClient } from './emulation/order.ts';
import { hasStatus } from './kube/api.ts';
import type { Lull } from './lull.ts';
import type { Memory } from './memory.ts';
import type { Metrics } from './monitor.ts';
import { announce } from './reconcile/announce.ts';
import { type Commons, reconcileCommons } from './reconcile/commons.ts';
import type { Decision } from './reconcile/decision.ts';
import { finishRemoval } from './reconcile/finalizer.ts';
import { reconcileKey } from './reconcile/keys.ts';
import { Planning } from './reconcile/planning.ts';
import { reconcileSite } from './reconcile/site.ts';
import { advanceUpgrade, type Upgrade } from './reconcile/upgrade.ts';
import { answersIn, sitesBehind } from './status/survey.ts';
import { writeStatuses } from './status/write.ts';

export type FogTask = 'commons' | 'plan' | 'keys' | 'emulation' | 'upgrade' | 'status';
export type Task = FogTask | `site/${string}`;

/** With nothing to wake them. Planning watches the clock, for grace periods and overlaps. */
const RESYNC_MS = { plan: 1000, objects: 300_000, refusedResize: 30_000 };

export interface Term {
  cluster: Cluster;
  metrics: Metrics;
  commons: Commons;
  memory: Memory;
  lull: Lull;
  signal: AbortSignal;
  wake(task: Task, withinMs?: number): void;
}

export function createTasks(term: Term): (task: Task) => Promise<void> {
  const { cluster, metrics, lull, signal, wake } = term;
  let { commons } = term;
  let decision: Decision | undefined;
  let upgrade: Upgrade | undefined;
  let hasSurveyed = false;
  let wantsShapers: boolean | undefined = false;
  const provisioned = new Map<string, Verdict>();

  const statusesOf = (site: string) => answersIn(delivery.reports(site));
  const planning = new Planning(cluster, term.memory, statusesOf);
  const delivery = startDelivery(cluster, () => commons.trust, {
    signal,
    // Reports are taken together, over a time that grows with the fog.
    onReport: () => wake('plan', Math.max(100, 3 * (decision?.positions.size ?? 0))),
    onRival: (plan) => planning.noteRival(plan),
  });
  const emulation = new Emulation(cluster, {
    connect: ({ url, site }) => shaperClient({ ...accessTo(site, commons.trust), url, signal }),
    onChange: () => wake('emulation'),
    signal,
  });
  const reportsFor = ({ positions }: Decision) =>
    new Map([...positions.keys()].map((site) => [site, delivery.reports(site)]));
  const wakeSite = (name: string): void => wake(`site/${name}`);

  const fogTasks: Record<FogTask, () => Promise<void>> = {
    async commons() {
      const before = commons;
      commons = await reconcileCommons(cluster, before);
      if (!isDeepStrictEqual(commons, before))
        for (const { metadata } of cluster.sites.all()) wakeSite(metadata.name);
      wake('commons', RESYNC_MS.objects);
    },

    async plan() {
      const waitMs = lull.remainingMs(performance.now());
      if (waitMs > 0) return wake('plan', waitMs);
      const last = decision;
      decision = await planning.round(performance.now());
      delivery.send(decision);
      // Before any status, which would otherwise call the old rules current.
      emulation.dispatch(decision);
      if (decision !== last) {
        announce(cluster, metrics, decision, last);
        for (const { metadata } of cluster.sites.all()) {
          const [now, before] = [decision, last].map((one) => one?.positions.get(metadata.name)?.spec);
          const isNew = !last?.judged.has(metadata.uid);
          if (isNew || metadata.deletionTimestamp || !isDeepStrictEqual(now, before)) wakeSite(metadata.name);
        }
      }
      wake('keys');
      wake('emulation');
      wake('upgrade', 250);
      wake('status', decision === last ? 500 : 100);
      wake('plan', RESYNC_MS.plan);
    },

    async keys() {
      if (!decision) return;
      const survey = { decision, reports: reportsFor(decision) };
      for (const { key: name, uid, ring } of decision.memory.rings) {
        const key = cluster.keys.get(name);
        const sitesKnowIt = delivery.hasTriedAll() && sitesBehind(survey, `FogKey/${name}`).length === 0;
        if (key?.metadata.uid === uid) await reconcileKey(cluster, key, ring, sitesKnowIt);
      }
    },

    async emulation() {
      if (!decision) return;
      emulation.dispatch(decision);
      await emulation.askAdmission(decision, performance.now());
      const before = wantsShapers;
      wantsShapers = emulation.wantsShapers(decision);
      if (wantsShapers !== before) for (const name of decision.positions.keys()) wakeSite(name);
      wake('status', 500);
    },

    async upgrade() {
      if (decision) upgrade = await advanceUpgrade(cluster, decision.positions, statusesOf);
    },

    async status() {
      if (!decision || !upgrade) return;
      // A new leader that has not yet looked would call every site unready.
      hasSurveyed ||= delivery.hasTriedAll();
      if (!hasSurveyed) return;
      await writeStatuses(cluster, {
        cluster,
        decision,
        reports: reportsFor(decision),
        provisioned,
        upgrade,
        emulation,
      });
    },
  };

  async function site(name: string): Promise<void> {
    const resource = cluster.sites.get(name);
    const position = decision?.positions.get(name);
    if (!resource || !position) provisioned.delete(name);
    if (!resource || !decision?.judged.has(resource.metadata.uid)) return;
    if (!position) return resource.metadata.deletionTimestamp ? finishRemoval(cluster, resource) : undefined;
    const shaped = emulation.wantsShapers(decision);
    if (shaped === undefined) return wake(`site/${name}`, RESYNC_MS.plan);
    try {
      const verdict = await reconcileSite(cluster, commons, resource, position.spec, shaped);
      provisioned.set(name, verdict);
      wake(`site/${name}`, verdict.reason === 'CannotResize' ? RESYNC_MS.refusedResize : RESYNC_MS.objects);
    } catch (error) {
      // A passing fault is not worth a condition, unless there is no earlier verdict to keep.
      if (hasStatus(error, 400, 403, 422) || !provisioned.has(name))
        provisioned.set(name, fails('Provisioned', 'Refused', messageOf(error)));
      throw error;
    }
  }

  return (task) => (isSiteTask(task) ? site(task.slice('site/'.length)) : fogTasks[task]());
}

export function isSiteTask(task: Task): task is `site/${string}` {
  return task.startsWith('site/');
}
