// A default StorageClass, and a pool of local volumes for its claims to bind to.
import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import type { Sandbox } from '../../rig/sandbox.ts';
import { clientsOf } from './clients.ts';
import { filesOf, NODE_NAME } from './layout.ts';

/** A volume is used once, so this bounds the claims of a whole run. */
const POOL_SIZE = 64;

export async function addVolumes(sandbox: Sandbox): Promise<void> {
  const storageClass = {
    apiVersion: 'storage.k8s.io/v1',
    kind: 'StorageClass',
    metadata: { name: 'local', annotations: { 'storageclass.kubernetes.io/is-default-class': 'true' } },
    provisioner: 'kubernetes.io/no-provisioner',
    volumeBindingMode: 'WaitForFirstConsumer',
    allowVolumeExpansion: true,
  };
  const onTheNode = { key: 'kubernetes.io/hostname', operator: 'In', values: [NODE_NAME] };
  const volumes = Array.from({ length: POOL_SIZE }, (_, index) => {
    const name = `volume-${index}`;
    const path = join(filesOf(sandbox).volumes, name);
    // Owned by root, like a new disk: a pod can write to it only through its fsGroup.
    mkdirSync(path, { recursive: true, mode: 0o755 });
    return {
      apiVersion: 'v1',
      kind: 'PersistentVolume',
      metadata: { name },
      spec: {
        storageClassName: 'local',
        capacity: { storage: '1Ti' },
        accessModes: ['ReadWriteOnce', 'ReadWriteMany'],
        local: { path },
        nodeAffinity: { required: { nodeSelectorTerms: [{ matchExpressions: [onTheNode] }] } },
      },
    };
  });
  await clientsOf(sandbox).apply(storageClass, ...volumes);
}
