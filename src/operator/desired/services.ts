// The Services by which applications, sites and Redis are reached, and what applications are told of them.
import type { V1ServicePort } from '@kubernetes/client-node';
import { formatAddress } from '../../peer/address.ts';
import type { ConfigMap, Service } from '../kube/kinds.ts';
import type { Metadata } from '../kube/objects.ts';
import { LOCAL_SERVICE, labelsOf, nameOf, PORTS, selectorOf } from '../names.ts';
import type { Settings } from '../settings.ts';
import { ownedBy, type Site } from './site.ts';

const port = (name: string, number: number, protocol = 'TCP'): V1ServicePort => ({
  name,
  port: number,
  targetPort: name,
  protocol,
});

/**
 * The control plane calls a pod unready when it merely cannot hear the pod's node. A lone pod therefore stays
 * in its Services whatever is said of it: it may well be serving, and there is no other to turn to.
 */
function siteService(site: Site, role: 'site' | 'peer', type: string, ports: V1ServicePort[]): Service {
  return {
    metadata: ownedBy(site, nameOf(role, site.name)),
    spec: {
      type,
      selector: selectorOf('site', site.name),
      publishNotReadyAddresses: site.spec.nodes === 1,
      ports,
    },
  };
}

export function s3Service(site: Site, { sites }: Settings): Service {
  return siteService(site, 'site', sites.serviceType, [port('s3', PORTS.s3)]);
}

export function peerService(site: Site, { sites }: Settings): Service {
  const ports = [port('peer', PORTS.peer), port('dns', PORTS.dns, 'UDP'), port('dns-tcp', PORTS.dns)];
  return siteService(site, 'peer', sites.peerServiceType, ports);
}

export function redisService(site: Site): Service {
  return {
    metadata: ownedBy(site, nameOf('redis', site.name), 'redis'),
    spec: {
      selector: selectorOf('redis', site.name),
      publishNotReadyAddresses: true,
      ports: [port('redis', PORTS.redis)],
    },
  };
}

/** One address for an application that runs at every site, such as a DaemonSet. */
export function localService(): Service {
  return {
    metadata: { name: LOCAL_SERVICE, labels: labelsOf('fog') },
    spec: {
      selector: selectorOf('site'),
      internalTrafficPolicy: 'Local',
      publishNotReadyAddresses: true,
      ports: [port('s3', PORTS.s3)],
    },
  };
}

export function balancerHost(service: Service | undefined): string | undefined {
  const [ingress] = service?.status?.loadBalancer?.ingress ?? [];
  return ingress?.ip ?? ingress?.hostname;
}

/** Every name and address by which a client may call the Service. */
export function hostsOf(service: Service): string[] {
  const { name, namespace } = service.metadata;
  const names = ['', `.${namespace}`, `.${namespace}.svc`, `.${namespace}.svc.cluster.local`];
  return [...names.map((suffix) => name + suffix), service.spec?.clusterIP, balancerHost(service)].filter(
    (host) => host !== undefined,
  );
}

/** By address, so that it needs no cluster DNS. A certificate of the user's can only know the name. */
export function endpointOf({ metadata, spec }: Service, { sites: { tls } }: Settings): string {
  const name = `${metadata.name}.${metadata.namespace}.svc`;
  const host = tls.enabled && tls.secretName ? name : (spec?.clusterIP ?? name);
  return `${tls.enabled ? 'https' : 'http'}://${formatAddress({ host, port: PORTS.s3 })}`;
}

/** For `envFrom`. */
export function endpointConfigMap(metadata: Metadata, service: Service, settings: Settings): ConfigMap {
  return { metadata, data: { AWS_ENDPOINT_URL: endpointOf(service, settings) } };
}
