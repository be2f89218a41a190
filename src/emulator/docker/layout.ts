// A site's containers: what each runs, what it finds on their volume, and the ports that they share.
import { NO_ORDER, SHAPER_PORT } from '../../operator/emulation/order.ts';
import { usesRedis } from '../../resources/kinds/site.ts';
import { DEFAULT_PORTS } from '../../site/config.ts';
import { GATEWAY_PORTS } from '../../site/gateway/config.ts';
import type { Launch } from '../backend.ts';
import { REDIS_READY, redisConfig } from '../process/redis.ts';
import { LOOPBACK } from '../relay/route.ts';
import { ORDER_FILE } from '../shaper/shaper.ts';
import { gatewayFiles, nodeFile, sharedFiles } from '../site-files.ts';
import type { Entry } from './archive.ts';
import { type ContainerSpec, MOUNT } from './container.ts';
import type { Door } from './doors.ts';

/** The image's user and group. */
export const USER_ID = 65_532;

const ANYWHERE = '0.0.0.0';
const REDIS_PORT = 6379;
const PORTS_BETWEEN_NODES = 100;
const FIRST_PORTS = { ...DEFAULT_PORTS, ...GATEWAY_PORTS };
const SERVICES = ['s3', 'api', 'dns'] as const;
const GATEWAY_SERVICES = ['mqtt', 'coap', 'http'] as const;
const PROTOCOLS: Record<string, Door['protocols']> = { dns: ['tcp', 'udp'], coap: ['udp'] };

export function portOf(node: number, service: keyof typeof FIRST_PORTS): number {
  return FIRST_PORTS[service] + PORTS_BETWEEN_NODES * node;
}

export function doorsOf({ slots, gateway }: Launch): Door[] {
  const ofNodes = slots.flatMap((slot, node) =>
    [...SERVICES, ...(gateway ? GATEWAY_SERVICES : [])].map(
      (service): Door => ({
        inner: portOf(node, service),
        protocols: PROTOCOLS[service] ?? ['tcp'],
        stable: { slot, service },
      }),
    ),
  );
  return [{ inner: SHAPER_PORT, protocols: ['tcp'] }, ...ofNodes];
}

export function shaperSpec(launch: Launch): Partial<ContainerSpec> {
  const files = nodeFiles(launch, 0);
  return {
    Cmd: ['shaper', '--config', `${MOUNT}/${files[0].name}`, '--device', 'eth0', '--host', ANYWHERE],
    // Only root is given a container's capabilities.
    User: `0:${USER_ID}`,
    Hostname: launch.site.metadata.name,
    files: [
      ...files,
      { name: 'shaper', mode: 0o755 },
      // The order of an earlier shaper has addresses that other containers may have by now.
      { name: `shaper/${ORDER_FILE}`, content: JSON.stringify(NO_ORDER), mode: 0o644 },
    ],
  };
}

export function redisSpec({ token }: Launch): Partial<ContainerSpec> {
  const config = file('redis/redis.conf', redisConfig(`${MOUNT}/redis`, REDIS_PORT, token));
  return {
    Entrypoint: ['redis-server', `${MOUNT}/${config.name}`],
    files: [{ name: 'redis', mode: 0o700, uid: USER_ID, gid: USER_ID }, config],
    readyWhen: REDIS_READY,
  };
}

export function nodeSpec(launch: Launch, node: number): Partial<ContainerSpec> {
  const files = nodeFiles(launch, node);
  return {
    Cmd: ['site', '--config', `${MOUNT}/${files[0].name}`, '--json'],
    files,
  };
}

export function gatewaySpec({ site }: Launch, node: number): Partial<ContainerSpec> {
  const siteApi = `http://${LOOPBACK}:${portOf(node, 'api')}`;
  const files = gatewayFiles(site, node, { siteApi, listen: listening(node, GATEWAY_SERVICES) });
  return {
    Cmd: ['gateway', '--config', `${MOUNT}/${files[0][0]}`, '--json'],
    files: files.map(([name, text]) => file(name, text)),
  };
}

function listening(node: number, services: readonly (keyof typeof FIRST_PORTS)[]): Record<string, string> {
  return Object.fromEntries(services.map((service) => [service, `${ANYWHERE}:${portOf(node, service)}`]));
}

/** The shaper is root with no right to read others' files, so it reads these through the group. */
function file(name: string, content: string): Entry {
  return { name, content, mode: 0o640, uid: USER_ID, gid: USER_ID };
}

function nodeFiles(launch: Launch, node: number): [config: Entry, ...others: Entry[]] {
  const { metadata, spec } = launch.site;
  const config = nodeFile(metadata.name, node, {
    listen: listening(node, [...SERVICES, 'peer']),
    addressFile: 'shaper/addresses.json',
    redisPort: usesRedis(spec) ? REDIS_PORT : undefined,
  });
  return [file(...config), ...sharedFiles(launch).map(([name, text]) => file(name, text))];
}
