// What the StatefulSets of a site and of its Redis have in common.
import type { V1Container, V1SecretVolumeSource } from '@kubernetes/client-node';
import { digestOf } from '../kube/ensure.ts';
import type { StatefulSet } from '../kube/kinds.ts';
import { labelsOf, nameOf, SITES_SERVICE, selectorOf } from '../names.ts';
import type { Settings } from '../settings.ts';
import { MOUNTS, ownedBy, type Site } from './site.ts';

export interface Workload {
  role: 'site' | 'redis';
  replicas: number;
  container: Omit<V1Container, 'name' | 'volumeMounts'>;
  /** Read-only, beside the data volume. */
  mounts: { name: string; at: string; secret: V1SecretVolumeSource }[];
  /** What the process reads only when it starts. A change replaces the pods. */
  startsWith: unknown;
}

/** With no time limit: a pod that is evicted from a silent node can start nowhere else, and was serving. */
const STAY_PUT = ['unreachable', 'not-ready'].map((state) => ({
  key: `node.kubernetes.io/${state}`,
  operator: 'Exists',
  effect: 'NoExecute',
}));

export const SECRET_MODE = 0o440;

export function statefulSet(site: Site, settings: Settings, workload: Workload): StatefulSet {
  const { role, replicas, container, mounts, startsWith } = workload;
  const { podLabels, podAnnotations, tolerations, priorityClassName } = settings.sites;
  const name = nameOf(role, site.name);
  const labelSelector = { matchLabels: selectorOf(role, site.name) };
  const apart = { weight: 100, podAffinityTerm: { topologyKey: 'kubernetes.io/hostname', labelSelector } };
  return {
    metadata: ownedBy(site, name, role),
    spec: {
      replicas,
      serviceName: role === 'site' ? SITES_SERVICE : name,
      selector: labelSelector,
      podManagementPolicy: 'Parallel',
      // The operator replaces pods itself, one of the whole fog at a time.
      updateStrategy: { type: 'OnDelete' },
      template: {
        metadata: {
          labels: { ...podLabels, ...labelsOf(role, site.name) },
          annotations: { ...podAnnotations, 'fogtree.dev/config': digestOf(startsWith) },
        },
        spec: {
          automountServiceAccountToken: false,
          enableServiceLinks: false,
          securityContext: settings.podSecurityContext,
          imagePullSecrets: settings.imagePullSecrets.map((name) => ({ name })),
          nodeSelector: site.spec.nodeSelector,
          tolerations: [...STAY_PUT, ...tolerations],
          priorityClassName: priorityClassName || undefined,
          affinity: { podAntiAffinity: { preferredDuringSchedulingIgnoredDuringExecution: [apart] } },
          containers: [
            {
              name: role,
              imagePullPolicy: settings.imagePullPolicy,
              terminationMessagePolicy: 'FallbackToLogsOnError',
              securityContext: {
                allowPrivilegeEscalation: false,
                readOnlyRootFilesystem: true,
                capabilities: { drop: ['ALL'] },
              },
              ...container,
              volumeMounts: [
                { name: 'data', mountPath: MOUNTS.data },
                ...mounts.map(({ name, at }) => ({ name, mountPath: at, readOnly: true })),
              ],
            },
          ],
          volumes: [
            // Not a claim template, which could neither grow nor be shared.
            { name: 'data', persistentVolumeClaim: { claimName: name } },
            ...mounts.map(({ at, ...volume }) => volume),
          ],
        },
      },
    },
  };
}
