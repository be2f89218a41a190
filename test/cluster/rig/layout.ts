// The cluster's addresses, which exist only in its sandbox, and the files by which it is reached.
import { join } from 'node:path';
import type { Sandbox } from '../../rig/sandbox.ts';

export const NODE_NAME = 'rig';
export const BRIDGE = 'pods0';
/** The bridge's own address, and so the pods' gateway. */
export const NODE_ADDRESS = '10.244.0.1';
export const POD_RANGE = '10.244.0.0/16';
export const SERVICE_RANGE = '10.96.0.0/16';

export const IMAGES = {
  fogtree: 'docker.io/library/fogtree:rig',
  /** The same build with another label, to upgrade to. */
  next: 'docker.io/library/fogtree:next',
  redis: 'docker.io/rig/redis:local',
  pause: 'docker.io/rig/pause:local',
};

export function filesOf({ directory }: Sandbox) {
  return {
    /** For programs on the machine. */
    kubeconfig: join(directory, 'kubeconfig'),
    /** For programs in the sandbox. */
    innerKubeconfig: join(directory, 'inner.kubeconfig'),
    auditLog: join(directory, 'audit.log'),
    volumes: join(directory, 'volumes'),
  };
}
