// A site's configuration file. The operator and `up` write one; so can a person.
import { hostname } from 'node:os';
import { dirname, resolve } from 'node:path';
import * as z from 'zod';
import { GLOBAL_LABEL } from '../location/hints.ts';
import { parseAddress } from '../peer/address.ts';
import { parseDocument, parsed, readTextFile } from './documents.ts';

export const DEFAULT_PORTS = { s3: 9000, peer: 9001, dns: 9053, api: 9002 } as const;

export const tokenSchema = z
  .string()
  .min(16, 'has fewer than 16 characters')
  .regex(/^[!-~]*$/, 'may hold only printable ASCII, without spaces');

const WEEK_HOURS = 7 * 24;
const MAX_HOURS = 365 * 24;

const ADDRESS_HELP = 'expected host:port, such as 0.0.0.0:9000';

export const addressSchema = z.string(ADDRESS_HELP).transform((text, context) => {
  const address = parseAddress(text);
  if (!address) context.addIssue(ADDRESS_HELP);
  return address ?? z.NEVER;
});

const loopback = (port: number) => addressSchema.prefault(`127.0.0.1:${port}`);

export const pathSchema = (baseDir: string) =>
  z
    .string()
    .min(1)
    .transform((text) => resolve(baseDir, text));

/** Paths are relative to `baseDir`. */
function configSchema(baseDir: string) {
  const path = pathSchema(baseDir);
  return z
    .strictObject({
      site: z
        .string()
        .regex(/^[a-z0-9]([a-z0-9-]{0,61}[a-z0-9])?$/, 'expected a lower-case DNS label')
        .refine((name) => name !== GLOBAL_LABEL, `${GLOBAL_LABEL} is reserved`),
      /** Tells apart the nodes of one site in the logs. */
      node: z.string().min(1).default(hostname),
      dataDir: path,
      /** Port 0 picks a free one. */
      listen: z
        .strictObject({
          s3: loopback(DEFAULT_PORTS.s3),
          peer: loopback(DEFAULT_PORTS.peer),
          dns: loopback(DEFAULT_PORTS.dns),
          api: loopback(DEFAULT_PORTS.api),
          /** The API again, over HTTPS with the certificate of `tls`, since a plan holds secrets. */
          control: addressSchema.optional(),
        })
        .prefault({}),
      /** PEM files for traffic between sites, read again when they change. A site alone needs none. */
      tls: z.strictObject({ ca: path, cert: path, key: path }).optional(),
      token: tokenSchema.optional(),
      tokenFile: path.optional(),
      /** Watched, and adopted whenever its epoch is higher than the site's. It need not exist yet. */
      planFile: path.optional(),
      /** Watched. Under emulation a shaper writes it, and its addresses take the place of the plan's. */
      addressFile: path.optional(),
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
      /** The rest between one background scrub and the next. */
      scrubEveryHours: z.number().positive().max(MAX_HOURS).default(WEEK_HOURS),
      /** How long a delete's record stays once every site has seen it. The root's value holds for the fog. */
      keepTombstonesHours: z.number().min(1).max(MAX_HOURS).default(WEEK_HOURS),
      logLevel: z.enum(['debug', 'info', 'warn', 'error']).default('info'),
    })
    .refine(({ listen, tls }) => tls || !listen.control, 'listen.control needs tls')
    .refine(({ token, tokenFile }) => !(token && tokenFile), 'give token or tokenFile, not both')
    .refine(
      (config) => isAlone(config) || config.token || config.tokenFile,
      'give token or tokenFile, to guard the site API',
    );
}

/** A site that is given no way to reach others and no plan makes its own plan, key and token. */
export function isAlone({ tls, planFile }: { tls?: unknown; planFile?: unknown }): boolean {
  return tls === undefined && planFile === undefined;
}

/** What the file holds. */
export type SiteConfigFile = z.input<ReturnType<typeof configSchema>>;
export type SiteConfig = z.output<ReturnType<typeof configSchema>>;

/** Reads YAML or JSON. Paths in it are relative to the file. */
export async function readConfig(file: string): Promise<SiteConfig> {
  return parseDocument(await readTextFile(file, 'the configuration'), file, configSchema(dirname(file)));
}

export function configFrom(settings: SiteConfigFile): SiteConfig {
  return parsed(configSchema('.'), settings);
}
