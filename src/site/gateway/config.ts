// A gateway's configuration file. The operator and `up` write one; so can a person.
import { hostname } from 'node:os';
import { dirname } from 'node:path';
import * as z from 'zod';
import { siteName } from '../../resources/kinds/fields.ts';
import { addressSchema, DEFAULT_PORTS, pathSchema, tokenSchema } from '../config.ts';
import { parseDocument, readTextFile } from '../documents.ts';

export const GATEWAY_PORTS = { mqtt: 1883, mqtts: 8883, coap: 5683, http: 9080, probes: 9081 } as const;

/** `false` leaves a protocol out. */
const loopback = (port: number) =>
  z.union([z.literal(false), addressSchema], 'expected host:port, or false').prefault(`127.0.0.1:${port}`);

/** Paths are relative to `baseDir`. */
function configSchema(baseDir: string) {
  const path = pathSchema(baseDir);
  return z
    .strictObject({
      site: siteName,
      /** Each node of a site has a gateway, which keeps its journal in a folder of this name. */
      node: z
        .string()
        .regex(/^\w[\w.-]*$/, 'expected letters, digits, dots and hyphens')
        .default(hostname),
      dataDir: path,
      siteApi: z
        .url({ protocol: /^http$/, error: 'expected a URL such as http://127.0.0.1:9002' })
        .default(`http://127.0.0.1:${DEFAULT_PORTS.api}`),
      token: tokenSchema.optional(),
      tokenFile: path.optional(),
      /** Port 0 picks a free one. */
      listen: z
        .strictObject({
          mqtt: loopback(GATEWAY_PORTS.mqtt),
          coap: loopback(GATEWAY_PORTS.coap),
          http: loopback(GATEWAY_PORTS.http),
          /** `/healthz` and `/metrics` alone, and never over TLS. `http` serves them too. */
          probes: addressSchema.optional(),
        })
        .prefault({}),
      /** PEM files, read again when they change. With them, MQTT and HTTP are served only over TLS. */
      tls: z.strictObject({ cert: path, key: path }).optional(),
      /** A broker of the user's own, to subscribe to. */
      broker: z
        .strictObject({
          url: z
            .string()
            .regex(/^mqtts?:\/\/[^@\s]+$/, 'expected a URL such as mqtt://host:1883, without a password'),
          username: z.string().optional(),
          passwordFile: path.optional(),
          caFile: path.optional(),
          /** The broker keeps this name's session. Default: `fogtree-SITE`. */
          clientId: z.string().min(1).optional(),
          /** Default: those of the streams. */
          topics: z.array(z.string().min(1)).min(1).optional(),
          /** Of a site's nodes, the one that subscribes. Default: any that has this file. */
          onlyAt: z.string().optional(),
        })
        .optional(),
      logLevel: z.enum(['debug', 'info', 'warn', 'error']).default('info'),
    })
    .refine(
      ({ token, tokenFile }) => !token !== !tokenFile,
      "give the site's token or tokenFile, and not both",
    );
}

/** What the file holds. */
export type GatewayConfigFile = z.input<ReturnType<typeof configSchema>>;
export type GatewayConfig = z.output<ReturnType<typeof configSchema>>;

/** Reads YAML or JSON. Paths in it are relative to the file. */
export async function readGatewayConfig(file: string): Promise<GatewayConfig> {
  return parseDocument(await readTextFile(file, 'the configuration'), file, configSchema(dirname(file)));
}

export function gatewayConfigFrom(settings: GatewayConfigFile): GatewayConfig {
  return configSchema('.').parse(settings);
}
