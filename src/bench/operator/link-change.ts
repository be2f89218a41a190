// The time from an edit of the FogNetwork until every site's pod says that it runs the new plan.
import { FOG_NETWORK } from '../../operator/custom-resources.ts';
import { type Api, createApi } from '../../operator/kube/api.ts';
import { POD } from '../../operator/kube/kinds.ts';
import type { Transport } from '../../operator/kube/transport.ts';
import { COMPONENT_LABEL, MANAGED_SELECTOR, PORTS, SITE_LABEL } from '../../operator/names.ts';
import { networkSpec } from '../../resources/kinds/network.ts';
import { UserError } from '../../runtime/errors.ts';
import { METRICS } from '../../site/metrics.ts';
import { holds, poll, send } from './cluster.ts';

/** Enough to send traffic another way, so that the tree has to change. */
const DETOUR_MS = 100;
const POLL_MS = 100;
const EPOCH_LINE = new RegExp(`^${METRICS.epoch.name}\\S* (\\d+)$`, 'm');

export interface LinkChange {
  sites: number;
  timesMs: number[];
}

export async function measureLinkChange(
  transport: Transport,
  namespace: string,
  changes: number,
  signal: AbortSignal,
): Promise<LinkChange> {
  const api = createApi(transport, namespace);
  const [network] = (await api.list(FOG_NETWORK)).items;
  const [first, ...others] = network ? networkSpec.parse(network.spec).links : [];
  if (!network || !first) throw new UserError(`the namespace ${namespace} has no FogNetwork with links`);
  const { name } = network.metadata;
  const lengthen = (byMs: number) =>
    api.mergePatch(FOG_NETWORK, name, {
      spec: { links: [{ ...first, rttMs: first.rttMs + byMs }, ...others] },
    });

  let epoch = await settledEpoch(api, name, signal);
  const pods = (await api.list(POD, `${MANAGED_SELECTOR},${COMPONENT_LABEL}=site`)).items;
  async function runsNewPlan(pod: string): Promise<boolean> {
    const path = `/api/v1/namespaces/${namespace}/pods/${pod}:${PORTS.api}/proxy/metrics`;
    return Number((await send(transport, { method: 'GET', path })).match(EPOCH_LINE)?.[1]) > epoch;
  }

  const timesMs: number[] = [];
  try {
    while (timesMs.length < changes) {
      const startMs = performance.now();
      await lengthen(timesMs.length % 2 === 0 ? DETOUR_MS : 0);
      // In turn, since asking all at once would take the processor from what is measured.
      for (const { metadata } of pods)
        await poll(`the plan to reach ${metadata.name}`, () => runsNewPlan(metadata.name), POLL_MS, signal);
      timesMs.push(performance.now() - startMs);
      if ((await settledEpoch(api, name, signal)) !== ++epoch)
        throw new UserError('something else changed the plan meanwhile; measure a fog that is at rest');
    }
  } finally {
    await lengthen(0);
  }
  return { sites: new Set(pods.map(({ metadata }) => metadata.labels?.[SITE_LABEL])).size, timesMs };
}

async function settledEpoch(api: Api, name: string, signal: AbortSignal): Promise<number> {
  let epoch = 0;
  async function isSettled(): Promise<boolean> {
    const network = await api.get(FOG_NETWORK, name);
    epoch = network?.status?.epoch ?? 0;
    return holds(network, 'Ready');
  }
  await poll(`the FogNetwork ${name} to be Ready`, isSettled, 500, signal);
  return epoch;
}
