// etcd, the API server, the controller manager and the scheduler, as daemons in a sandbox.
import { generateKeyPairSync, randomBytes } from 'node:crypto';
import { join } from 'node:path';
import { flags, startDaemon, untilServing, writeConfig } from '../../rig/daemons.ts';
import type { Forwarder } from '../../rig/forward.ts';
import { programPath } from '../../rig/programs.ts';
import type { Sandbox } from '../../rig/sandbox.ts';
import { clientsOf } from './clients.ts';
import { filesOf, NODE_ADDRESS, SERVICE_RANGE } from './layout.ts';

const API_PORT = 6443;

/** The API server's own record of what service accounts write. */
const AUDIT_POLICY = {
  apiVersion: 'audit.k8s.io/v1',
  kind: 'Policy',
  omitStages: ['RequestReceived'],
  rules: [
    {
      level: 'Metadata',
      userGroups: ['system:serviceaccounts'],
      verbs: ['create', 'update', 'patch', 'delete', 'deletecollection'],
    },
  ],
};

export async function startControlPlane(sandbox: Sandbox, forwarder: Forwarder): Promise<void> {
  const { kubeconfig, innerKubeconfig, auditLog } = filesOf(sandbox);
  const certificates = join(sandbox.directory, 'certificates');
  // The API server makes this itself, with the authority that signed it.
  const authority = join(certificates, 'apiserver.crt');
  const token = randomBytes(24).toString('hex');
  const { privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' });
  const signingKey = writeConfig(
    sandbox,
    'signing.key',
    String(privateKey.export({ type: 'sec1', format: 'pem' })),
  );

  const configFor = (address: string) => ({
    apiVersion: 'v1',
    kind: 'Config',
    clusters: [
      {
        name: 'rig',
        cluster: {
          server: `https://${address}`,
          'certificate-authority': authority,
          'tls-server-name': 'kubernetes',
        },
      },
    ],
    users: [{ name: 'admin', user: { token } }],
    contexts: [{ name: 'rig', context: { cluster: 'rig', user: 'admin' } }],
    'current-context': 'rig',
  });
  writeConfig(sandbox, innerKubeconfig, configFor(`${NODE_ADDRESS}:${API_PORT}`));
  writeConfig(sandbox, kubeconfig, configFor(await forwarder.forward(NODE_ADDRESS, API_PORT)));

  const start = (name: string, values: Parameters<typeof flags>[0]) =>
    startDaemon(sandbox, name, [programPath(name), ...flags(values)]);

  start('etcd', {
    'data-dir': join(sandbox.directory, 'etcd'),
    'listen-client-urls': 'http://127.0.0.1:2379',
    'advertise-client-urls': 'http://127.0.0.1:2379',
    'log-level': 'warn',
  });
  start('kube-apiserver', {
    'etcd-servers': 'http://127.0.0.1:2379',
    'advertise-address': NODE_ADDRESS,
    'secure-port': API_PORT,
    'cert-dir': certificates,
    'service-cluster-ip-range': SERVICE_RANGE,
    'token-auth-file': writeConfig(sandbox, 'tokens.csv', `${token},admin,admin,system:masters\n`),
    'authorization-mode': 'RBAC',
    // As on OpenShift: an owner reference needs rights of its own.
    'enable-admission-plugins': 'OwnerReferencesPermissionEnforcement',
    'service-account-issuer': 'https://kubernetes.default.svc',
    'service-account-key-file': signingKey,
    'service-account-signing-key-file': signingKey,
    'kubelet-preferred-address-types': 'InternalIP',
    'audit-policy-file': writeConfig(sandbox, 'audit-policy.json', AUDIT_POLICY),
    'audit-log-path': auditLog,
    'audit-log-maxsize': 1000,
  });
  const { kubectl } = clientsOf(sandbox);
  await untilServing(sandbox, 'kube-apiserver', () => kubectl('get', '--raw=/readyz'));

  // With no election, these two outlive a restart of the API server.
  const controller = { kubeconfig: innerKubeconfig, 'leader-elect': false, 'secure-port': 0 };
  start('kube-scheduler', controller);
  start('kube-controller-manager', {
    ...controller,
    'root-ca-file': authority,
    'service-account-private-key-file': signingKey,
    'pvclaimbinder-sync-period': '2s',
    // A busy machine is not a lost node.
    'node-monitor-grace-period': '10m',
  });
  await untilServing(sandbox, 'kube-controller-manager', () => kubectl('get', 'serviceaccount', 'default'));
}
