// A site's configuration file. The operator and `up` write one; so can a person.
import { hostname } from 'node:os';
import { dirname, resolve } from 'node:path';
import { z } from 'zod';
import { parseAddress } from '../peer/address.ts';
import { parseDocument, readTextFile } from './documents.ts';

export const DEFAULT_PORTS = { s3: 9000, peer: 9001, dns: 9053, api: 9002 } as const;
export const MIN_TOKEN_LENGTH = 16;

const ADDRESS_HELP = 'expected host:port, such as 0.0.0.0:9000';

const address = (port: number) =>
  z
    .string(ADDRESS_HELP)
    .prefault(`127.0.0.1:${port}`)
    .transform((text, context) => {
      const parsed = parseAddress(text);
      if (!parsed) context.addIssue(ADDRESS_HELP);
      return parsed ?? z.NEVER;
    });

/** Paths are relative to `baseDir`. */
function configSchema(baseDir: string) {
  const path = z
    .string()
    .min(1)
    .transform((text) => resolve(baseDir, text));
  return z
    .strictObject({
      site: z.string().regex(/^[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?$/, 'expected a lower-case DNS label'),
      /** Tells apart the nodes of one site. It must stay the same when a node restarts. */
      node: z.string().min(1).default(hostname),
      dataDir: path,
      /** Port 0 picks a free one. */
      listen: z
        .strictObject({
          s3: address(DEFAULT_PORTS.s3),
          peer: address(DEFAULT_PORTS.peer),
          dns: address(DEFAULT_PORTS.dns),
          api: address(DEFAULT_PORTS.api),
        })
        .prefault({}),
      /** PEM files for traffic between sites, read again when they change. A site alone needs none. */
      tls: z.strictObject({ ca: path, cert: path, key: path }).optional(),
      token: z.string().min(MIN_TOKEN_LENGTH).optional(),
      tokenFile: path.optional(),
      /** Watched, and adopted unless the site holds a higher epoch. It need not exist yet. */
      planFile: path.optional(),
      s3: z
        .strictObject({
          tls: z.strictObject({ cert: path, key: path }).optional(),
          /** `BUCKET.DOMAIN` addresses a bucket. */
          domains: z.array(z.string().min(1).toLowerCase()).default([]),
        })
        .prefault({}),
      /** A file to append to, or `stdout`. */
      accessLog: z.union([z.literal('stdout'), path]).optional(),
      /** `lmdb`, or the URL of the Redis that the site's nodes share. */
      catalogue: z
        .string()
        .regex(/^(lmdb$|rediss?:\/\/.)/, 'expected lmdb, or a URL such as redis://host:6379/0')
        .default('lmdb'),
      redisPasswordFile: path.optional(),
      logLevel: z.enum(['debug', 'info', 'warn', 'error']).default('info'),
    })
    .refine((config) => (config.token === undefined) !== (config.tokenFile === undefined), {
      message: 'give either token or tokenFile, to guard the site API',
    });
}

/** What the file holds. */
export type SiteConfigFile = z.input<ReturnType<typeof configSchema>>;
export type SiteConfig = z.output<ReturnType<typeof configSchema>>;

/** Reads YAML or JSON. Paths in it are relative to the file. */
export async function readConfig(file: string): Promise<SiteConfig> {
  return parseDocument(await readTextFile(file, 'the configuration'), file, configSchema(dirname(file)));
}

export function configFrom(settings: SiteConfigFile): SiteConfig {
  return configSchema('.').parse(settings);
}
