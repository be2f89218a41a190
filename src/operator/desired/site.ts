// A site as its objects are built from it, and the Secret with which it starts.
import { formatAddress } from '../../peer/address.ts';
import type { Certified } from '../../peer/certificates.ts';
import type { SiteSpec } from '../../resources/kinds/site.ts';
import type { SiteConfigFile } from '../../site/config.ts';
import type { Secret } from '../kube/kinds.ts';
import { encodeSecretData, type Metadata, type OwnerReference } from '../kube/objects.ts';
import { type Component, labelsOf, nameOf, PORTS } from '../names.ts';
import type { Settings } from '../settings.ts';
import { bundleOf, passwordOf, type Trust } from '../trust.ts';

export interface Site {
  name: string;
  /** The last that was accepted. */
  spec: SiteSpec;
  owner: OwnerReference;
}

export const MOUNTS = {
  config: '/etc/fogtree',
  plan: '/etc/fogtree-plan',
  s3Tls: '/etc/fogtree-s3',
  redis: '/etc/fogtree-redis',
  data: '/data',
} as const;

export function ownedBy(site: Site, name: string, component: Component = 'site'): Metadata {
  return { name, labels: labelsOf(component, site.name), ownerReferences: [site.owner] };
}

/** Where the site keeps its catalogue. A volume is of use only with the one that it was made for. */
export function catalogueOf({ nodes, redis }: SiteSpec): 'lmdb' | 'operator-redis' | 'own-redis' {
  if (redis) return 'own-redis';
  return nodes > 1 ? 'operator-redis' : 'lmdb';
}

export const anywhere = (port: number): string => formatAddress({ host: '::', port });

/** Relative paths are files of the same Secret. `redisHost` is that of the Redis that the operator runs. */
export function configOf({ name, spec }: Site, { sites }: Settings, redisHost?: string): SiteConfigFile {
  const { external, redis } = spec;
  const ownCertificate = { cert: 'tls.crt', key: 'tls.key' };
  const s3Certificate =
    sites.tls.secretName && !external
      ? { cert: `${MOUNTS.s3Tls}/tls.crt`, key: `${MOUNTS.s3Tls}/tls.key` }
      : ownCertificate;
  return {
    site: name,
    // Not the volume's root, which may hold lost+found.
    dataDir: external ? 'data' : `${MOUNTS.data}/site`,
    listen: {
      s3: anywhere(PORTS.s3),
      api: anywhere(PORTS.api),
      peer: anywhere(external?.peerPort ?? PORTS.peer),
      dns: anywhere(external?.dnsPort ?? PORTS.dns),
      control: anywhere(external?.controlPort ?? PORTS.control),
    },
    tls: { ca: 'ca.crt', ...ownCertificate },
    tokenFile: 'token',
    ...(!external && { planFile: `${MOUNTS.plan}/plan.json` }),
    s3: { domains: sites.domains, ...(sites.tls.enabled && { tls: s3Certificate }) },
    ...(sites.accessLog && { accessLog: 'stdout' }),
    ...(redis && { catalogue: redis.url }),
    ...(redis?.passwordSecret && { redisPasswordFile: `${MOUNTS.redis}/password` }),
    ...(redisHost && {
      catalogue: `redis://${formatAddress({ host: redisHost, port: PORTS.redis })}`,
      redisPasswordFile: 'redis-password',
    }),
    logLevel: sites.logLevel,
  };
}

/** All that `fogtree site --config config.json` needs, in a pod or outside the cluster. */
export function siteSecret(
  site: Site,
  config: SiteConfigFile,
  trust: Trust,
  certificate: Certified,
  otherFiles: Record<string, string> = {},
): Secret {
  return {
    metadata: ownedBy(site, nameOf('site', site.name)),
    data: encodeSecretData({
      'config.json': `${JSON.stringify(config, null, 2)}\n`,
      ...otherFiles,
      'ca.crt': bundleOf(trust),
      'tls.crt': certificate.cert,
      'tls.key': certificate.key,
      token: passwordOf(trust, 'api', site.name),
      ...(catalogueOf(site.spec) === 'operator-redis' && {
        'redis-password': passwordOf(trust, 'redis', site.name),
      }),
    }),
  };
}
