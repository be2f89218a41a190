// A site's sensor gateway: a second container in each of its pods, its files in the site's Secret, and its Service.
import type { V1Container, V1Probe, V1SecretVolumeSource } from '@kubernetes/client-node';
import { GATEWAY_PORTS, type GatewayConfigFile } from '../../site/gateway/config.ts';
import { digestOf } from '../kube/ensure.ts';
import type { Service, StatefulSet } from '../kube/kinds.ts';
import { nameOf, PORTS, selectorOf } from '../names.ts';
import type { Settings } from '../settings.ts';
import { anywhere, MOUNTS, ownedBy, type Site } from './site.ts';
import { SECRET_MODE } from './stateful-set.ts';

/** On the pods that have one, so that Prometheus finds them. */
const GATEWAY_LABEL = 'fogtree.dev/gateway';
const OWN_MOUNTS = { 'gateway-tls': '/etc/fogtree-gateway', broker: '/etc/fogtree-broker' } as const;
const CONFIG_FILE = 'gateway.json';
const BROKER_CA_FILE = 'broker-ca.pem';

export function hasGateway({ spec }: Site, { gateway }: Settings): boolean {
  return spec.gateway ?? gateway.enabled;
}

/** The ports that devices use. Their names are the same with TLS as without. */
function devicePorts({ gateway: { tls, coap } }: Settings) {
  return [
    { name: 'mqtt', port: tls.enabled ? GATEWAY_PORTS.mqtts : GATEWAY_PORTS.mqtt, protocol: 'TCP' },
    { name: 'http', port: GATEWAY_PORTS.http, protocol: 'TCP' },
    ...(coap ? [{ name: 'coap', port: GATEWAY_PORTS.coap, protocol: 'UDP' }] : []),
  ];
}

/** For the site's Secret, by name. Relative paths are other files of that Secret. */
export function gatewayFiles({ name, spec }: Site, settings: Settings): Record<string, string> {
  const { broker, external } = spec;
  const { tls } = settings.gateway;
  const certificates = tls.secretName && !external ? `${OWN_MOUNTS['gateway-tls']}/` : '';
  const config: GatewayConfigFile = {
    site: name,
    dataDir: external ? 'gateway' : `${MOUNTS.data}/gateway`,
    siteApi: `http://127.0.0.1:${PORTS.api}`,
    tokenFile: 'token',
    listen: {
      coap: false,
      ...Object.fromEntries(devicePorts(settings).map(({ name, port }) => [name, anywhere(port)])),
      probes: anywhere(GATEWAY_PORTS.probes),
    },
    ...(tls.enabled && { tls: { cert: `${certificates}tls.crt`, key: `${certificates}tls.key` } }),
    ...(broker && {
      broker: {
        url: broker.url,
        username: broker.username,
        passwordFile:
          broker.passwordSecret && (external ? 'broker-password' : `${OWN_MOUNTS.broker}/password`),
        caFile: broker.ca && BROKER_CA_FILE,
        onlyAt: external ? undefined : `${nameOf('site', name)}-0`,
      },
    }),
    logLevel: settings.sites.logLevel,
  };
  return {
    [CONFIG_FILE]: `${JSON.stringify(config, null, 2)}\n`,
    ...(broker?.ca && { [BROKER_CA_FILE]: broker.ca }),
  };
}

/** A gateway takes readings while its site is not ready, so its Service never waits for that. */
export function gatewayService(site: Site, settings: Settings): Service {
  return {
    metadata: ownedBy(site, nameOf('gateway', site.name)),
    spec: {
      type: settings.gateway.serviceType,
      selector: selectorOf('site', site.name),
      publishNotReadyAddresses: true,
      ports: devicePorts(settings).map((port) => ({ ...port, targetPort: port.name })),
    },
  };
}

/** An ordinary container, not an init one: the site must start whatever becomes of its gateway. */
export function withGateway(set: StatefulSet, site: Site, settings: Settings): StatefulSet {
  const extended = structuredClone(set);
  const { metadata, spec: pod } = extended.spec?.template ?? {};
  const [main] = pod?.containers ?? [];
  if (!metadata || !pod || !main) throw new RangeError(`${set.metadata.name} runs no site`);
  const volumes = ownVolumes(site, settings);
  pod.containers.push({
    ...gatewayContainer(main, settings),
    volumeMounts: [
      { name: 'data', mountPath: MOUNTS.data },
      { name: 'config', mountPath: MOUNTS.config, readOnly: true },
      ...volumes.map(({ name }) => ({ name, mountPath: OWN_MOUNTS[name], readOnly: true })),
    ],
  });
  pod.volumes?.push(...volumes);
  metadata.labels = { ...metadata.labels, [GATEWAY_LABEL]: 'true' };
  metadata.annotations = {
    ...metadata.annotations,
    'fogtree.dev/gateway-config': digestOf(gatewayFiles(site, settings)),
    'kubectl.kubernetes.io/default-container': main.name,
  };
  return extended;
}

function gatewayContainer(site: V1Container, settings: Settings): V1Container {
  const { image, imagePullPolicy, terminationMessagePolicy, securityContext } = site;
  const probe = (periodSeconds: number, failureThreshold: number): V1Probe => ({
    httpGet: { path: '/healthz', port: 'gateway-probes' },
    timeoutSeconds: 5,
    periodSeconds,
    failureThreshold,
  });
  return {
    name: 'gateway',
    image,
    imagePullPolicy,
    terminationMessagePolicy,
    securityContext,
    args: ['gateway', '--config', `${MOUNTS.config}/${CONFIG_FILE}`],
    resources: settings.gateway.resources,
    ports: [
      ...devicePorts(settings).map(({ name, port, protocol }) => ({ name, containerPort: port, protocol })),
      { name: 'gateway-probes', containerPort: GATEWAY_PORTS.probes },
    ],
    startupProbe: probe(2, 300),
    livenessProbe: probe(15, 8),
  };
}

/** Optional, since a Secret that is missing would otherwise keep the site from starting too. */
function ownVolumes(
  { spec }: Site,
  { gateway: { tls } }: Settings,
): { name: keyof typeof OWN_MOUNTS; secret: V1SecretVolumeSource }[] {
  const password = spec.broker?.passwordSecret;
  const source = (secretName: string) => ({ secretName, optional: true, defaultMode: SECRET_MODE });
  const items = password && [{ key: password.key, path: 'password' }];
  return [
    ...(tls.enabled && tls.secretName
      ? [{ name: 'gateway-tls' as const, secret: source(tls.secretName) }]
      : []),
    ...(password ? [{ name: 'broker' as const, secret: { ...source(password.name), items } }] : []),
  ];
}
