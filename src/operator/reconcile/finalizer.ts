// The finalizer that keeps a deleted FogSite, and so its pods, until its data has moved.
import { eachLimited } from '../../runtime/concurrency.ts';
import type { Cluster } from '../cluster.ts';
import { type Custom, FOG_SITE } from '../custom-resources.ts';
import { type Api, hasStatus } from '../kube/api.ts';
import { CLAIM } from '../kube/kinds.ts';
import { DELETE_VOLUME_ANNOTATION, DRAIN_FINALIZER, nameOf } from '../names.ts';

type FogSite = Custom<'FogSite'>;

const isHeld = ({ metadata }: FogSite): boolean => metadata.finalizers?.includes(DRAIN_FINALIZER) ?? false;

export async function holdRemoval({ api, sites }: Cluster, site: FogSite): Promise<void> {
  const { name, uid, deletionTimestamp } = site.metadata;
  if (isHeld(site) || deletionTimestamp) return;
  sites.wrote(await api.apply(FOG_SITE, { metadata: { name, uid, finalizers: [DRAIN_FINALIZER] } }));
}

/** For a site that has left the plan. Kubernetes then deletes all that it owns, which is not its volumes. */
export async function finishRemoval({ api, claims, record }: Cluster, site: FogSite): Promise<void> {
  if (!isHeld(site)) return;
  const { name, annotations } = site.metadata;
  const discards = annotations?.[DELETE_VOLUME_ANNOTATION] === 'true';
  const volumes = (['site', 'redis'] as const).flatMap((role) => claims.get(nameOf(role, name)) ?? []);
  if (discards) for (const claim of volumes) await api.remove(CLAIM, claim);
  await release(api, site);
  const fates = volumes.map(
    ({ metadata }) => `; the claim ${metadata.name} is ${discards ? 'deleted' : 'kept'}`,
  );
  record(FOG_SITE, site, {
    type: 'Normal',
    reason: 'Removed',
    message: `it has left the fog${fates.join('')}`,
  });
}

/** For when no operator will be there to do it. Gives the number of sites. */
export async function releaseAll(api: Api, attemptsLeft = 5): Promise<number> {
  try {
    const { items } = await api.list(FOG_SITE);
    await eachLimited(items.filter(isHeld), 8, (site) => release(api, site));
    return items.length;
  } catch (error) {
    // The CRD is gone, and its resources with it.
    if (hasStatus(error, 404)) return 0;
    if (hasStatus(error, 409) && attemptsLeft > 1) return releaseAll(api, attemptsLeft - 1);
    throw error;
  }
}

async function release(
  api: Api,
  { metadata: { name, resourceVersion, finalizers } }: FogSite,
): Promise<void> {
  const others = finalizers?.filter((finalizer) => finalizer !== DRAIN_FINALIZER);
  await api.mergePatch(FOG_SITE, name, { metadata: { resourceVersion, finalizers: others } });
}
