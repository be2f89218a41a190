// The cluster's one node: containerd, the kubelet, kube-proxy for Services and CoreDNS for their names.
import { join } from 'node:path';
import { flags, startDaemon, untilServing, writeConfig } from '../../rig/daemons.ts';
import { programPath } from '../../rig/programs.ts';
import { runInside, type Sandbox } from '../../rig/sandbox.ts';
import { clientsOf } from './clients.ts';
import { BRIDGE, filesOf, IMAGES, NODE_ADDRESS, NODE_NAME, POD_RANGE } from './layout.ts';

const SOCKET = '/run/containerd/containerd.sock';

export function ctr(sandbox: Sandbox, ...args: string[]): Promise<string> {
  return runInside(sandbox, ['ctr', `--address=${SOCKET}`, '--namespace=k8s.io', ...args]);
}

/** `archive` holds the images, as `docker save` writes them. */
export async function startNode(sandbox: Sandbox, archive: string): Promise<void> {
  startContainerd(sandbox);
  await untilServing(sandbox, 'containerd', () => ctr(sandbox, 'version'));
  await ctr(sandbox, 'images', 'import', archive);
  startKubelet(sandbox);
  startServices(sandbox);

  const { get } = clientsOf(sandbox);
  await untilServing(sandbox, 'kubelet', async () => {
    const { spec, status } = await get('node', NODE_NAME);
    return (
      !spec.taints && status.conditions.some(({ type, status }) => type === 'Ready' && status === 'True')
    );
  });
  await untilServing(sandbox, 'kube-proxy', async () =>
    (await runInside(sandbox, ['iptables-save', '--table=nat'])).includes('default/kubernetes:https'),
  );
  await untilServing(sandbox, 'coredns', () =>
    runInside(sandbox, [
      'busybox',
      'nslookup',
      '-type=a',
      'kubernetes.default.svc.cluster.local',
      NODE_ADDRESS,
    ]),
  );
}

function startContainerd(sandbox: Sandbox): void {
  writeConfig(sandbox, 'cni/pods.conflist', {
    cniVersion: '0.4.0',
    name: 'pods',
    plugins: [
      {
        type: 'bridge',
        bridge: BRIDGE,
        // So that a pod can reach itself through a Service.
        hairpinMode: true,
        ipam: {
          type: 'host-local',
          subnet: POD_RANGE,
          gateway: NODE_ADDRESS,
          routes: [{ dst: '0.0.0.0/0' }],
        },
      },
      { type: 'portmap', capabilities: { portMappings: true } },
    ],
  });
  const config = `
    version = 2
    root = "${join(sandbox.directory, 'containerd')}"
    grpc.address = "${SOCKET}"
    [plugins."io.containerd.grpc.v1.cri"]
    sandbox_image = "${IMAGES.pause}"
    # Lowering a score needs CAP_SYS_RESOURCE, which root may lack.
    restrict_oom_score_adj = true
    cni.bin_dir = "/usr/lib/cni"
    cni.conf_dir = "${join(sandbox.directory, 'cni')}"
  `;
  startDaemon(sandbox, 'containerd', [
    'containerd',
    `--config=${writeConfig(sandbox, 'containerd.toml', config)}`,
  ]);
}

function startKubelet(sandbox: Sandbox): void {
  const config = writeConfig(sandbox, 'kubelet.json', {
    apiVersion: 'kubelet.config.k8s.io/v1beta1',
    kind: 'KubeletConfiguration',
    containerRuntimeEndpoint: `unix://${SOCKET}`,
    // Only the sandbox can reach its port.
    authentication: { anonymous: { enabled: true }, webhook: { enabled: false } },
    authorization: { mode: 'AlwaysAllow' },
    clusterDNS: [NODE_ADDRESS],
    clusterDomain: 'cluster.local',
    resolvConf: '',
    cgroupDriver: 'cgroupfs',
    failCgroupV1: false,
    failSwapOn: false,
    oomScoreAdj: 0,
    // The machine's disk is not the kubelet's to judge, and an image once removed could not be pulled again.
    evictionHard: { 'memory.available': '0%' },
    imageGCHighThresholdPercent: 100,
    localStorageCapacityIsolation: false,
  });
  startDaemon(sandbox, 'kubelet', [
    programPath('kubelet'),
    ...flags({
      config,
      kubeconfig: filesOf(sandbox).innerKubeconfig,
      'root-dir': join(sandbox.directory, 'kubelet'),
      'hostname-override': NODE_NAME,
      'node-ip': NODE_ADDRESS,
    }),
  ]);
}

function startServices(sandbox: Sandbox): void {
  const kubeconfig = filesOf(sandbox).innerKubeconfig;
  startDaemon(sandbox, 'kube-proxy', [
    programPath('kube-proxy'),
    ...flags({
      kubeconfig,
      'hostname-override': NODE_NAME,
      'proxy-mode': 'iptables',
      'cluster-cidr': POD_RANGE,
      'oom-score-adj': 0,
      // The size of the connection table belongs to the whole machine. Zero leaves it alone.
      'conntrack-max-per-core': 0,
    }),
  ]);
  const corefile = `.:53 {
    errors
    kubernetes cluster.local {
      kubeconfig ${kubeconfig}
    }
  }\n`;
  startDaemon(sandbox, 'coredns', [
    programPath('coredns'),
    '-conf',
    writeConfig(sandbox, 'Corefile', corefile),
  ]);
}
