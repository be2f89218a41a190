// A Redis that a user runs, not the operator.
import { randomBytes } from 'node:crypto';
import { IMAGES } from './layout.ts';

/** Resolves to a FogSite's `redis`. */
export async function startOwnRedis({ apply, namespace }) {
  const password = randomBytes(16).toString('hex');
  const metadata = { name: 'own-redis', labels: { app: 'own-redis' } };
  const settings = [
    '--dir',
    '/data',
    '--appendonly',
    'yes',
    '--appendfsync',
    'always',
    '--requirepass',
    password,
  ];
  const container = {
    name: 'redis',
    image: IMAGES.redis,
    command: ['redis-server', ...settings],
    volumeMounts: [{ name: 'data', mountPath: '/data' }],
    securityContext: { allowPrivilegeEscalation: false, capabilities: { drop: ['ALL'] } },
  };
  const pod = {
    securityContext: { runAsNonRoot: true, runAsUser: 999, seccompProfile: { type: 'RuntimeDefault' } },
    containers: [container],
    volumes: [{ name: 'data', emptyDir: {} }],
  };
  await apply(
    { apiVersion: 'v1', kind: 'Secret', metadata, stringData: { secret: password } },
    {
      apiVersion: 'v1',
      kind: 'Service',
      metadata,
      spec: { selector: metadata.labels, ports: [{ port: 6379 }] },
    },
    { apiVersion: 'v1', kind: 'Pod', metadata, spec: pod },
  );
  return {
    url: `redis://own-redis.${namespace}.svc:6379/0`,
    passwordSecret: { name: 'own-redis', key: 'secret' },
  };
}
