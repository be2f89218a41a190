// The files with which a local site's nodes and gateways start, on every backend. Paths in them are relative.
import type { FogSite } from '../resources/kinds/site.ts';
import type { SiteConfigFile } from '../site/config.ts';
import type { GatewayConfigFile } from '../site/gateway/config.ts';
import type { Launch } from './backend.ts';
import { LOOPBACK } from './relay/route.ts';

/** A local fog has no Secrets, so this variable stands in for a broker's `passwordSecret`. */
const PASSWORD_VARIABLE = 'FOGTREE_BROKER_PASSWORD';

type File = [name: string, text: string];

/** What all of a site's nodes read. They hold secrets. */
export function sharedFiles({ tls, plan, token }: Launch): File[] {
  return [
    ['ca.pem', tls.ca],
    ['cert.pem', tls.cert],
    ['key.pem', tls.key],
    ['plan.json', JSON.stringify(plan)],
    ['token', token],
  ];
}

/** `redisPort` is absent for a site that keeps its catalogue in LMDB. */
export function nodeFile(
  site: string,
  node: number,
  { redisPort, ...where }: Pick<SiteConfigFile, 'listen' | 'addressFile'> & { redisPort: number | undefined },
): File {
  const config: SiteConfigFile = {
    site,
    node: `${site}-${node}`,
    dataDir: 'data',
    ...where,
    tls: { ca: 'ca.pem', cert: 'cert.pem', key: 'key.pem' },
    tokenFile: 'token',
    planFile: 'plan.json',
    s3: { domains: ['localhost'] },
    ...(redisPort !== undefined && {
      catalogue: `redis://${LOOPBACK}:${redisPort}`,
      redisPasswordFile: 'token',
    }),
  };
  return [`node-${node}.json`, JSON.stringify(config, null, 2)];
}

/** The configuration comes first. Only the first node subscribes to a broker. */
export function gatewayFiles(
  { metadata: { name }, spec: { broker } }: FogSite,
  node: number,
  where: Pick<GatewayConfigFile, 'siteApi' | 'listen'>,
): [config: File, ...others: File[]] {
  const password = broker?.passwordSecret && process.env[PASSWORD_VARIABLE];
  const secrets = Object.entries({ 'broker-password': password, 'broker-ca.pem': broker?.ca });
  const config: GatewayConfigFile = {
    site: name,
    node: `${name}-${node}`,
    dataDir: 'gateway',
    tokenFile: 'token',
    ...where,
    broker: broker && {
      url: broker.url,
      username: broker.username,
      passwordFile: password ? 'broker-password' : undefined,
      caFile: broker.ca ? 'broker-ca.pem' : undefined,
      onlyAt: `${name}-0`,
    },
  };
  return [
    [`gateway-${node}.json`, JSON.stringify(config, null, 2)],
    ...secrets.filter((file): file is File => !!file[1]),
  ];
}
