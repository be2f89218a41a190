// An operator of our own, in a namespace of its own, given many FogSites whose pods fit no node.
import { randomBytes } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Child } from '../../emulator/process/children.ts';
import { FOG_NETWORK, FOG_SITE } from '../../operator/custom-resources.ts';
import { type Api, createApi, hasStatus } from '../../operator/kube/api.ts';
import { SECRET, STATEFUL_SET } from '../../operator/kube/kinds.ts';
import type { Transport } from '../../operator/kube/transport.ts';
import { AUTHORITY_SECRET } from '../../operator/names.ts';
import { releaseAll } from '../../operator/reconcile/finalizer.ts';
import { UserError } from '../../runtime/errors.ts';
import type { Link } from '../../topology/network.ts';
import { FOGTREE, lastWordsOf, type Stage, withStage } from '../stage/stage.ts';
import { holds, poll, send } from './cluster.ts';

/** No node has this label and no storage class this name, so no pod runs and no disk is made. */
const NOWHERE = { nodeSelector: { 'fogtree.dev/bench': 'nowhere' }, storageClassName: 'fogtree-bench-none' };
/** The operator has status and events yet to write when the last object is applied. */
const AFTERMATH_MS_PER_SITE = 100;

export interface ManySites {
  sites: number;
  statefulSets: number;
  appliedMs: number;
  peakMemoryBytes: number;
}

export async function measureManySites(
  transport: Transport,
  kubeconfig: string,
  sites: number,
  signal: AbortSignal,
): Promise<ManySites> {
  if (process.platform !== 'linux')
    throw new UserError("the operator's peak memory can be read only on Linux");
  const name = `fogtree-bench-${randomBytes(3).toString('hex')}`;
  const api = createApi(transport, name);
  await api.list(FOG_SITE).catch((cause) => {
    if (!hasStatus(cause, 404)) throw cause;
    throw new UserError("the cluster lacks Fogtree's CRDs; install the chart first", { cause });
  });

  await send(transport, { method: 'POST', path: '/api/v1/namespaces', body: { metadata: { name } } });
  try {
    return await withStage(signal, (stage) => measure(stage, api, kubeconfig, sites));
  } finally {
    await releaseAll(api);
    await send(transport, { method: 'DELETE', path: `/api/v1/namespaces/${name}` });
  }
}

async function measure(stage: Stage, api: Api, kubeconfig: string, sites: number): Promise<ManySites> {
  const flags = [
    `--kubeconfig=${kubeconfig}`,
    `--namespace=${api.namespace}`,
    '--image=fogtree',
    '--listen=127.0.0.1:0',
  ];
  // The stage would ask the cluster too often, so the wait for the operator is below.
  const operator = await stage.start(
    'operator',
    [process.execPath, FOGTREE, 'operator', ...flags],
    () => true,
  );
  const death = new AbortController();
  void lastWordsOf(operator).then((words) => death.abort(new UserError(`the operator ended: ${words}`)));
  const alive = AbortSignal.any([stage.signal, death.signal]);
  try {
    await poll('the operator to lead', async () => !!(await api.get(SECRET, AUTHORITY_SECRET)), 200, alive);
    const appliedMs = await applySites(api, sites, alive);
    const statefulSets = (await api.list(STATEFUL_SET)).items.length;
    if (statefulSets !== sites)
      throw new UserError(`${sites} sites are Provisioned, with ${statefulSets} StatefulSets`);
    await sleep(sites * AFTERMATH_MS_PER_SITE, undefined, { signal: alive });
    return { sites, statefulSets, appliedMs, peakMemoryBytes: await peakMemoryBytesOf(operator) };
  } catch (error) {
    throw death.signal.reason ?? error;
  }
}

/** One after another, as `kubectl apply` sends them. */
async function applySites(api: Api, count: number, signal: AbortSignal): Promise<number> {
  const startMs = performance.now();
  await api.create(FOG_NETWORK, { metadata: { name: 'bench' }, spec: { links: gridOf(count) } });
  for (let index = 0; index < count; index++) {
    signal.throwIfAborted();
    await api.create(FOG_SITE, { metadata: { name: siteName(index) }, spec: { ...NOWHERE, gateway: false } });
  }
  const allProvisioned = async () =>
    (await api.list(FOG_SITE)).items.every((site) => holds(site, 'Provisioned'));
  await poll('every FogSite to be Provisioned', allProvisioned, 1000, signal);
  return performance.now() - startMs;
}

const siteName = (index: number): string => `site-${index}`;

/** Links each site to the one before it and to the one a row above, with round trips of 2 to 12 ms. */
function gridOf(count: number): Link[] {
  const width = Math.ceil(Math.sqrt(count));
  return Array.from({ length: count }, (_, index) => index).flatMap((index) =>
    [index - 1, index - width]
      .filter((other) => other >= 0)
      .map((other) => ({
        from: siteName(other),
        to: siteName(index),
        rttMs: 2 + ((index * 7 + other) % 11),
      })),
  );
}

/** The kernel's high-water mark of the resident set, which no sampling could miss. */
async function peakMemoryBytesOf({ process }: Child): Promise<number> {
  const status = await readFile(`/proc/${process.pid}/status`, 'utf8');
  return 1024 * Number(/^VmHWM:\s+(\d+)/m.exec(status)?.[1]);
}
