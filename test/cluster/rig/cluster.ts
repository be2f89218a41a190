// A real Kubernetes cluster of one node, in a sandbox.
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { openForwarder } from '../../rig/forward.ts';
import { runInside, type Sandbox, startSandbox } from '../../rig/sandbox.ts';
import { startControlPlane } from './control-plane.ts';
import { saveImages } from './images.ts';
import { BRIDGE, NODE_ADDRESS, SERVICE_RANGE } from './layout.ts';
import { startNode } from './node.ts';
import { addVolumes } from './volumes.ts';

// A bridge with no address of its own takes one of its ports', which changes as pods come and go.
const NETWORK = `
  ip link add ${BRIDGE} address 02:00:00:00:00:01 type bridge
  ip address add ${NODE_ADDRESS}/16 dev ${BRIDGE}
  ip link set ${BRIDGE} up
  ip route add ${SERVICE_RANGE} dev ${BRIDGE}
  echo 1 >/proc/sys/net/ipv4/ip_forward
  echo 1 >/proc/sys/net/bridge/bridge-nf-call-iptables
`;

/** With `node: false` there is only a control plane: objects are stored and reconciled, and no pod runs. */
export async function startCluster({ node = true } = {}): Promise<Sandbox & { stop(): Promise<void> }> {
  const sandbox = await startSandbox();
  const forwarder = openForwarder(sandbox);
  const stop = () => {
    forwarder.close();
    return sandbox.stop();
  };
  try {
    await runInside(sandbox, ['sh', '-ec', NETWORK]);
    const archive = join(sandbox.directory, 'images.tar');
    await Promise.all([startControlPlane(sandbox, forwarder), node && saveImages(archive)]);
    if (node) {
      await Promise.all([startNode(sandbox, archive), addVolumes(sandbox)]);
      rmSync(archive);
    }
  } catch (error) {
    await stop();
    throw error;
  }
  return { directory: sandbox.directory, stop };
}
