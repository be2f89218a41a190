// FogSite: one place that stores objects.
import * as z from 'zod';
import { bytesOf, objectName, resourceOf, siteName, size, withRules } from './fields.ts';
import { fieldSpec } from './sensor-field.ts';

const port = (standard: number, use: string) =>
  z.int().min(1).max(65_535).default(standard).describe(`The port for ${use}.`);

const passwordSecret = z
  .strictObject({
    name: objectName.describe("The Secret's name."),
    key: z.string().min(1).max(253).default('password').describe('The key that holds the password.'),
  })
  .optional();

const fields = z.strictObject({
  coordinates: z
    .strictObject({
      latitude: z.number().min(-90).max(90).describe('Degrees north.'),
      longitude: z.number().min(-180).max(180).describe('Degrees east.'),
    })
    .optional()
    .describe('Where the site is, for maps.'),
  nodeSelector: z
    .record(z.string(), z.string())
    .optional()
    .describe("Labels of the Kubernetes nodes that may run the site's pods."),
  storage: size.default('10Gi').describe("The size of the site's volume in Kubernetes. It can grow."),
  storageClassName: z
    .string()
    .max(253)
    .optional()
    .describe("The volume's storage class. With several nodes it must offer ReadWriteMany."),
  cache: size.optional().describe('The most that cached copies may take. Default: a fifth of storage.'),
  nodes: z
    .int()
    .min(1)
    .max(16)
    .default(1)
    .describe('How many processes serve the site. Several share one volume, and a catalogue in Redis.'),
  redis: z
    .strictObject({
      url: z
        .string()
        .max(512)
        .regex(/^rediss?:\/\/[^@\s]+$/, 'expected a URL such as redis://host:6379/0, without a password')
        .describe('Such as redis://host:6379/0.'),
      passwordSecret: passwordSecret.describe("The Secret that holds Redis's password."),
    })
    .optional()
    .describe('A Redis of your own for the catalogue. Without it, a site with several nodes is given one.'),
  mobile: z
    .boolean()
    .default(false)
    .describe('A mobile site is always a leaf of the tree, so it changes parent cheaply.'),
  gateway: z
    .boolean()
    .optional()
    .describe(
      "Whether the site has a sensor gateway. Default: the fog's setting, which is on unless changed.",
    ),
  broker: z
    .strictObject({
      url: z
        .string()
        .max(512)
        .regex(/^mqtts?:\/\/[^@\s/]+\/?$/, 'expected a URL such as mqtt://host:1883, without a password')
        .describe('Such as mqtt://host:1883, or mqtts://host:8883.'),
      username: z.string().max(256).optional().describe('The name under which the gateway logs in.'),
      passwordSecret: passwordSecret.describe('The Secret that holds its password.'),
      ca: z
        .string()
        .max(16_384)
        .optional()
        .describe("In PEM, the authority of the broker's certificate, if it is not a public one."),
    })
    .optional()
    .describe("An MQTT broker of your own, to which the site's gateway subscribes."),
  field: fieldSpec.optional(),
  external: z
    .strictObject({
      host: z
        .string()
        .max(253)
        .regex(/^[A-Za-z0-9.:-]+$/, 'expected a host name or an IP address')
        .describe('Its host name or IP address.'),
      peerPort: port(9001, 'traffic between sites'),
      dnsPort: port(9053, 'its location server'),
      controlPort: port(9443, 'the operator, which brings it the plan'),
    })
    .optional()
    .describe('Stands for a `fogtree site` that runs outside the cluster. No pods are made for it.'),
});

export const siteSpec = withRules(fields, [
  {
    cel: '!has(self.external) || (self.nodes == 1 && !has(self.redis) && !has(self.nodeSelector))',
    holds: ({ external, nodes, redis, nodeSelector }) =>
      !external || (nodes === 1 && !redis && !nodeSelector),
    message: 'an external site has no pods, so it takes no nodes, redis or nodeSelector',
  },
  {
    cel: '!has(self.cache) || !quantity(string(self.cache)).isGreaterThan(quantity(string(self.storage)))',
    holds: ({ cache, storage }) => cache === undefined || !(bytesOf(cache) > bytesOf(storage)),
    message: 'cache must not be larger than storage',
  },
  {
    cel: '!has(self.field) || !has(self.gateway) || self.gateway',
    holds: ({ field, gateway }) => !field || gateway !== false,
    message: 'a field needs a gateway for its sink',
  },
]).describe('One site of a fog: an S3 endpoint, its storage, and a location server.');

export const fogSite = resourceOf(
  'FogSite',
  siteName.refine((name) => name !== 'global', '"global" is reserved for buckets with no home'),
  siteSpec,
);

export type FogSite = z.output<typeof fogSite>;
export type SiteSpec = z.output<typeof siteSpec>;

export function cacheBytesOf({ cache, storage }: SiteSpec): number {
  return cache === undefined ? Math.floor(bytesOf(storage) / 5) : bytesOf(cache);
}

export function usesRedis({ nodes, redis }: SiteSpec): boolean {
  return nodes > 1 || redis !== undefined;
}
