// The pods that run `fogtree site`.
import type { V1Probe, V1SecretVolumeSource } from '@kubernetes/client-node';
import type { SiteConfigFile } from '../../site/config.ts';
import type { StatefulSet } from '../kube/kinds.ts';
import { nameOf, PLAN_SECRET, PORTS } from '../names.ts';
import type { Settings } from '../settings.ts';
import { MOUNTS, type Site } from './site.ts';
import { SECRET_MODE, statefulSet } from './stateful-set.ts';

/** Both paths depend on nothing outside the site. */
const probe = (path: string, periodSeconds: number, failureThreshold: number): V1Probe => ({
  httpGet: { path, port: 'api' },
  timeoutSeconds: 5,
  periodSeconds,
  failureThreshold,
});

const secret = (name: string, at: string, source: V1SecretVolumeSource) => ({
  name,
  at,
  secret: { ...source, defaultMode: SECRET_MODE },
});

export function sitePods(site: Site, settings: Settings, config: SiteConfigFile): StatefulSet {
  const { tls, hostPort, resources } = settings.sites;
  const password = site.spec.redis?.passwordSecret;
  const mounts = [
    secret('config', MOUNTS.config, { secretName: nameOf('site', site.name) }),
    secret('plan', MOUNTS.plan, { secretName: PLAN_SECRET, optional: true }),
  ];
  if (tls.enabled && tls.secretName)
    mounts.push(secret('s3-tls', MOUNTS.s3Tls, { secretName: tls.secretName }));
  if (password) {
    const items = [{ key: password.key, path: 'password' }];
    mounts.push(secret('redis', MOUNTS.redis, { secretName: password.name, items }));
  }
  return statefulSet(site, settings, {
    role: 'site',
    replicas: site.spec.nodes,
    mounts,
    startsWith: config,
    container: {
      image: settings.image,
      args: ['site', '--config', `${MOUNTS.config}/config.json`],
      resources,
      ports: [
        { name: 's3', containerPort: PORTS.s3, hostPort: hostPort || undefined },
        { name: 'peer', containerPort: PORTS.peer },
        { name: 'api', containerPort: PORTS.api },
        { name: 'control', containerPort: PORTS.control },
        { name: 'dns', containerPort: PORTS.dns, protocol: 'UDP' },
        { name: 'dns-tcp', containerPort: PORTS.dns },
      ],
      startupProbe: probe('/healthz', 2, 300),
      livenessProbe: probe('/healthz', 15, 8),
      readinessProbe: probe('/readyz', 2, 3),
    },
  });
}
