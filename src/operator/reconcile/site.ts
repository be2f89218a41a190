// Brings one site's objects to what its accepted spec says.
import type { SiteSpec } from '../../resources/kinds/site.ts';
import type { Cluster } from '../cluster.ts';
import { holds, type Verdict } from '../conditions.ts';
import { type Custom, FOG_SITE } from '../custom-resources.ts';
import { gatewayFiles, gatewayService, hasGateway, withGateway } from '../desired/gateway.ts';
import { redisPods, redisSecret } from '../desired/redis.ts';
import { endpointConfigMap, hostsOf, peerService, redisService, s3Service } from '../desired/services.ts';
import { catalogueOf, configOf, ownedBy, type Site, siteSecret } from '../desired/site.ts';
import { sitePods } from '../desired/site-pods.ts';
import { SHAPED_CONFIG, withShaper } from '../emulation/sidecar.ts';
import { SERVICE, type Service } from '../kube/kinds.ts';
import type { Mirror } from '../kube/mirror.ts';
import { type KubeObject, ownerReference, secretText } from '../kube/objects.ts';
import { nameOf } from '../names.ts';
import { certificateFor } from '../trust.ts';
import type { Commons } from './commons.ts';
import { holdRemoval } from './finalizer.ts';
import { ensureVolume } from './volume.ts';

type Apply = <T extends KubeObject>(mirror: Mirror<T>, desired: T) => Promise<T>;

interface Job {
  cluster: Cluster;
  commons: Commons;
  site: Site;
  /** Whether its pods have a shaper. */
  shaped: boolean;
  apply: Apply;
}

const EVENT_REASONS = { created: 'Created', updated: 'Updated', repaired: 'Repaired' } as const;

/** Gives the verdict on `Provisioned`. */
export async function reconcileSite(
  cluster: Cluster,
  commons: Commons,
  resource: Custom<'FogSite'>,
  spec: SiteSpec,
  shaped: boolean,
): Promise<Verdict> {
  await holdRemoval(cluster, resource);
  const changes = new Map<keyof typeof EVENT_REASONS, string[]>();
  const apply: Apply = async (mirror, desired) => {
    const { object, change } = await cluster.ensure(mirror, desired);
    if (change)
      changes.set(change, [...(changes.get(change) ?? []), `${mirror.kind.kind} ${object.metadata.name}`]);
    return object;
  };
  const site = { name: resource.metadata.name, spec, owner: ownerReference(FOG_SITE, resource) };
  const job = { cluster, commons, site, shaped: shaped && !spec.external, apply };
  try {
    if (!spec.external) return await provisionPods(job);
    await applySecret(job, { s3: [spec.external.host], gateway: [spec.external.host] });
    return holds('Provisioned', 'Applied', `its configuration is in the Secret ${nameOf('site', site.name)}`);
  } finally {
    for (const [change, objects] of changes) {
      const message = `${change} ${objects.join(', ')}`;
      cluster.record(FOG_SITE, resource, { type: 'Normal', reason: EVENT_REASONS[change], message });
    }
  }
}

async function provisionPods(job: Job): Promise<Verdict> {
  const { cluster, commons, site, apply } = job;
  const { settings, services, configMaps, statefulSets } = cluster;
  const catalogue = catalogueOf(site.spec);
  const volume = await ensureVolume(cluster, {
    role: 'site',
    site: site.name,
    size: site.spec.storage,
    storageClassName: site.spec.storageClassName ?? settings.sites.storageClassName,
    shared: site.spec.nodes > 1,
    catalogue,
  });
  // With another catalogue, the site would take every file on the volume for a stray.
  if (volume?.reason === 'WrongVolume') return volume;

  await apply(services, peerService(site, settings));
  const s3 = await apply(services, s3Service(site, settings));
  await apply(configMaps, endpointConfigMap(ownedBy(site, s3.metadata.name), s3, settings));
  const redis = catalogue === 'operator-redis' ? await provisionRedis(job) : undefined;
  const gateway = await provisionGateway(job);
  const hosts = { s3: [...hostsOf(s3), ...commons.localHosts], gateway: gateway ? hostsOf(gateway) : [] };
  const pods = sitePods(site, settings, await applySecret(job, hosts, redis?.host));
  const whole = gateway ? withGateway(pods, site, settings) : pods;
  await apply(statefulSets, job.shaped ? withShaper(whole, settings) : whole);
  return volume ?? redis?.volume ?? holds('Provisioned', 'Applied', 'its objects are as the spec asks');
}

/** Gives the gateway's Service, or removes it if the site has no gateway. */
async function provisionGateway({ cluster, site, apply }: Job): Promise<Service | undefined> {
  const { settings, services, api } = cluster;
  if (hasGateway(site, settings)) return apply(services, gatewayService(site, settings));
  const former = services.get(nameOf('gateway', site.name));
  if (former) await api.remove(SERVICE, former);
  return undefined;
}

async function provisionRedis({ cluster, commons, site, apply }: Job) {
  const { settings } = cluster;
  const volume = await ensureVolume(cluster, {
    role: 'redis',
    site: site.name,
    size: settings.redis.storage,
    storageClassName: settings.redis.storageClassName,
    shared: false,
    catalogue: 'operator-redis',
  });
  const service = await apply(cluster.services, redisService(site));
  const secret = redisSecret(site, commons.trust);
  await apply(cluster.secrets, secret);
  await apply(cluster.statefulSets, redisPods(site, settings, secret));
  return { volume, host: service.spec?.clusterIP };
}

/** Renews the certificate if it is due. The hosts of S3 and of the gateway go into it if it serves their TLS too. */
async function applySecret(
  { cluster, commons: { trust }, site, shaped, apply }: Job,
  hosts: { s3: string[]; gateway: string[] },
  redisHost?: string,
) {
  const { settings } = cluster;
  const { tls, domains, certificateDays } = settings.sites;
  const live = cluster.secrets.get(nameOf('site', site.name));
  const held = { cert: secretText(live, 'tls.crt'), key: secretText(live, 'tls.key') };
  const certificate = await certificateFor(trust, site.name, held, {
    days: certificateDays,
    nowMs: Date.now(),
    hosts: [
      ...(tls.enabled ? [...hosts.s3, ...domains.flatMap((domain) => [domain, `*.${domain}`])] : []),
      ...(settings.gateway.tls.enabled ? hosts.gateway : []),
    ],
  });
  const config = { ...configOf(site, settings, redisHost), ...(shaped && SHAPED_CONFIG) };
  const otherFiles = hasGateway(site, settings) ? gatewayFiles(site, settings) : {};
  await apply(cluster.secrets, siteSecret(site, config, trust, certificate, otherFiles));
  return config;
}
