// The Redis that the operator runs for a site with several nodes.
import type { Secret, StatefulSet } from '../kube/kinds.ts';
import { encodeSecretData } from '../kube/objects.ts';
import { nameOf, PORTS } from '../names.ts';
import type { Settings } from '../settings.ts';
import { passwordOf, type Trust } from '../trust.ts';
import { MOUNTS, ownedBy, type Site } from './site.ts';
import { SECRET_MODE, statefulSet } from './stateful-set.ts';

/** It is the catalogue, not a cache: every write is synced before it is answered, and nothing is evicted. */
export function redisSecret(site: Site, trust: Trust): Secret {
  const lines = [
    `port ${PORTS.redis}`,
    `dir ${MOUNTS.data}`,
    'appendonly yes',
    'appendfsync always',
    'no-appendfsync-on-rewrite no',
    'maxmemory-policy noeviction',
    'save ""',
    `requirepass ${passwordOf(trust, 'redis', site.name)}`,
  ];
  return {
    metadata: ownedBy(site, nameOf('redis', site.name), 'redis'),
    data: encodeSecretData({ 'redis.conf': `${lines.join('\n')}\n` }),
  };
}

export function redisPods(site: Site, settings: Settings, { metadata, data }: Secret): StatefulSet {
  return statefulSet(site, settings, {
    role: 'redis',
    replicas: 1,
    mounts: [
      { name: 'config', at: MOUNTS.redis, secret: { secretName: metadata.name, defaultMode: SECRET_MODE } },
    ],
    startsWith: data,
    container: {
      image: settings.redis.image,
      // `Never` suits a locally built Fogtree image, and would keep a public Redis image from being pulled.
      imagePullPolicy: 'IfNotPresent',
      command: ['redis-server', `${MOUNTS.redis}/redis.conf`],
      resources: settings.redis.resources,
      ports: [{ name: 'redis', containerPort: PORTS.redis }],
      readinessProbe: { tcpSocket: { port: 'redis' }, periodSeconds: 2, timeoutSeconds: 5 },
    },
  });
}
