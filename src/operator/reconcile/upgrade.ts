// Carries an upgrade through the fog: from the leaves up, so that a bad release meets the root last.
import type { SiteStatus } from '../../resources/site-status.ts';
import type { Cluster } from '../cluster.ts';
import { FOG_SITE } from '../custom-resources.ts';
import { hasStatus } from '../kube/api.ts';
import { POD } from '../kube/kinds.ts';
import { MANAGED_SELECTOR, nameOf, SITE_LABEL } from '../names.ts';
import { isOutdated, type Member, nextStep } from '../rollout.ts';
import type { Position } from './decision.ts';

export interface Upgrade {
  outdatedPods: number;
  waitingFor?: string | undefined;
}

export async function advanceUpgrade(
  cluster: Cluster,
  positions: Map<string, Position>,
  statusesOf: (site: string) => SiteStatus[],
): Promise<Upgrade> {
  function hearsNobody({ peers }: SiteStatus): boolean {
    const expected = peers.filter(({ name }) => positions.get(name)?.state === 'active');
    return expected.length > 0 && !expected.some(({ reachable }) => reachable);
  }
  const members = [...positions.values()]
    .sort((a, b) => b.depth - a.depth)
    .flatMap(({ name, state }) =>
      (['redis', 'site'] as const).flatMap((role): Member[] => {
        const set = cluster.statefulSets.get(nameOf(role, name));
        const counts = state === 'active' || state === 'down';
        const isolated = role === 'site' && statusesOf(name).some(hearsNobody);
        return set ? [{ set, pods: cluster.podsOf(set.metadata.name), counts, isolated }] : [];
      }),
    );
  let step = nextStep(members, Date.now());
  // The watch may not have told of our last deletion yet, and a second pod would then go with the first.
  if (step.replace.length > 0) step = nextStep(await withLivePods(cluster, members), Date.now());
  const { replace, waitingFor } = step;
  for (const pod of replace) {
    // A conflict means that its successor is already there.
    await cluster.api.remove(POD, pod).catch((error) => hasStatus(error, 409) || Promise.reject(error));
    const site = cluster.sites.get(pod.metadata.labels?.[SITE_LABEL] ?? '');
    const message = `replacing the outdated pod ${pod.metadata.name}`;
    if (site) cluster.record(FOG_SITE, site, { type: 'Normal', reason: 'Upgrading', message });
  }
  const outdated = members.flatMap(({ set, pods }) => pods.filter((pod) => isOutdated(set, pod)));
  return { outdatedPods: outdated.length, waitingFor };
}

async function withLivePods({ api }: Cluster, members: Member[]): Promise<Member[]> {
  const { items } = await api.list(POD, MANAGED_SELECTOR);
  const live = new Map(items.map((pod) => [pod.metadata.name, pod]));
  return members.map((member) => ({
    ...member,
    pods: member.pods.flatMap(({ metadata }) => live.get(metadata.name) ?? []),
  }));
}
