// One term as the leader: watches the namespace, and wakes the tasks that each change concerns.
import { once } from 'node:events';
import { API_VERSION } from '../resources/kinds/fields.ts';
import { messageOf } from '../runtime/errors.ts';
import { type Cluster, type ClusterOptions, watchCluster } from './cluster.ts';
import { FOG_SITE } from './custom-resources.ts';
import { POD, SECRET, SERVICE } from './kube/kinds.ts';
import { startWorkQueue } from './kube/work-queue.ts';
import { Lull } from './lull.ts';
import { BLANK_MEMORY, type Memory, memoryIn } from './memory.ts';
import type { Metrics } from './monitor.ts';
import { COMPONENT_LABEL, SITE_LABEL, STATE_SECRET } from './names.ts';
import { reconcileCommons } from './reconcile/commons.ts';
import { createTasks, isSiteTask, type Task } from './tasks.ts';

/** Most changes to our objects are the echo of our own writes, so those of one site are taken together. */
const ECHO_MS = 500;

/** Ends when `signal` aborts. */
export async function lead(options: Omit<ClusterOptions, 'onChange'>, metrics: Metrics): Promise<void> {
  const { log, signal } = options;
  const ended = once(signal, 'abort');
  const lull = new Lull();
  let wake = (_task: Task, _withinMs?: number): void => {};

  const cluster = watchCluster({
    ...options,
    onChange(kind, { metadata }, before) {
      const isOurKind = kind.apiVersion === API_VERSION;
      if (isOurKind && metadata.generation !== before?.metadata.generation)
        lull.disturb(
          performance.now(),
          kind === FOG_SITE && metadata.deletionTimestamp ? 'siteDeletion' : 'edit',
        );
      if (kind === SERVICE && !before) lull.disturb(performance.now(), 'newAddress');
      const site = kind === FOG_SITE ? metadata.name : !isOurKind && metadata.labels?.[SITE_LABEL];
      if (site && kind !== POD) wake(`site/${site}`, ECHO_MS);
      if (metadata.labels?.[COMPONENT_LABEL] === 'fog') wake('commons', ECHO_MS);
      wake('plan', 100);
    },
  });
  await Promise.race([cluster.synced, ended]);
  if (signal.aborted) return;

  const commons = await reconcileCommons(cluster, undefined);
  const memory = await recall(cluster);
  const run = createTasks({
    cluster,
    metrics,
    commons,
    memory,
    lull,
    signal,
    wake: (...task) => wake(...task),
  });
  // Without the site's name, so that metrics do not grow with the fog.
  const labelOf = (task: string): string => task.split('/')[0] ?? task;
  const startQueue = () =>
    startWorkQueue({
      concurrency: 8,
      signal,
      async work(task) {
        metrics.queueDepth.set(fogQueue.depth() + siteQueue.depth());
        const stopTimer = metrics.reconcileSeconds.startTimer({ task: labelOf(task) });
        await run(task as Task).finally(stopTimer);
      },
      onFailure(task, error) {
        if (signal.aborted) return;
        metrics.reconcileErrors.inc({ task: labelOf(task) });
        log.warn({ task, error: messageOf(error) }, 'a task failed, and will be tried again');
      },
    });
  // Two, so that a failover never waits behind the objects of many sites.
  const fogQueue = startQueue();
  const siteQueue = startQueue();
  wake = (task, withinMs) => (isSiteTask(task) ? siteQueue : fogQueue).add(task, withinMs);
  wake('commons');
  wake('plan');

  await ended;
  await Promise.all([fogQueue.idle(), siteQueue.idle()]);
}

/** The operator can do without: sites hand back their plan, and the keys' Secrets their credentials. */
async function recall({ api, log }: Cluster): Promise<Memory> {
  const secret = await api.get(SECRET, STATE_SECRET);
  try {
    return secret ? memoryIn(secret) : BLANK_MEMORY;
  } catch {
    log.error({ secret: STATE_SECRET }, 'cannot read the saved state; rebuilding it from the sites');
    return BLANK_MEMORY;
  }
}
