// What a shaper is told, and what it answers. The operator and `up` both steer shapers by this client.
import * as z from 'zod';
import { type Path, shapeSchema } from '../../resources/paths.ts';
import { apiCaller, type SiteClientOptions } from '../../site/client.ts';

export const SHAPER_PORT = 9444;
/** Each address takes a u32 table, of which the kernel has 2,047. */
const MAX_ADDRESSES = 2000;

/** Never a name: these go into tc's commands. */
const address = z.union([z.ipv4(), z.ipv6()], 'expected an IP address');
const port = z.int().min(1).max(65_535);
const ports = z.object({ peer: port, dns: port });

const peerSchema = z.object({
  site: z.string().min(1).max(63),
  /** The same in both directions. */
  shape: shapeSchema,
  /** The addresses from which its own traffic comes, and so to which answers go. */
  hosts: z.array(address),
  /** Where it takes calls: its Service, or each of its nodes. */
  targets: z.array(ports.extend({ host: address })),
});

export type Peer = z.infer<typeof peerSchema>;

export function addressesOf({ hosts, targets }: Peer): string[] {
  return [...new Set([...hosts, ...targets.map(({ host }) => host)])];
}

export const orderSchema = z.object({
  /** Netem delays what a site sends and a relay what it calls, so one fog cannot mix the two. */
  userSpace: z.boolean(),
  peers: z
    .array(peerSchema)
    .refine((peers) => new Set(peers.map(({ site }) => site)).size === peers.length, 'a site is there twice')
    .refine(
      (peers) => peers.flatMap(addressesOf).length <= MAX_ADDRESSES,
      `there are more than ${MAX_ADDRESSES} addresses`,
    ),
});

export type Order = z.infer<typeof orderSchema>;

export const NO_ORDER: Order = { userSpace: false, peers: [] };

export const SHAPING_METHODS = ['netem', 'user-space'] as const;

export interface ShaperReport {
  method: (typeof SHAPING_METHODS)[number];
  /** Why netem cannot be used here. Absent if it can. */
  noNetem?: string | undefined;
}

/** The peers of every site. One that `locate` does not know is left out. */
export function peersBySite(
  paths: readonly Path[],
  locate: (site: string) => Pick<Peer, 'hosts' | 'targets'> | undefined,
): Map<string, Peer[]> {
  const peers = new Map(paths.map(({ from }): [string, Peer[]] => [from, []]));
  const places = new Map([...peers.keys()].map((site) => [site, locate(site)]));
  for (const { from, to, ...shape } of paths) {
    const place = places.get(to);
    if (place && from !== to) peers.get(from)?.push({ site: to, shape, ...place });
  }
  return peers;
}

/** The ports are those of the responder at `site`. */
export const probeSchema = z.object({ site: z.string(), ports, samples: z.int().min(1).max(10_000) });

export type Probe = z.infer<typeof probeSchema>;

/** Times are medians. */
export interface Measurement {
  udpMs: number;
  tcpMs: number;
  /** What the first exchange on a connection takes beyond a later one. */
  connectMs: number;
  /** Absent for a path with no limit. */
  measuredMbps?: number | undefined;
}

/** Every failure is a `SiteApiError`. */
export interface ShaperClient {
  order(): Promise<Order>;
  /** Resolves once it is in force. The same order again changes nothing. */
  obey(order: Order): Promise<ShaperReport>;
  /** Opens echo ports for a while, for other shapers to probe. */
  respond(): Promise<Probe['ports']>;
  probe(probe: Probe): Promise<Measurement & ShaperReport>;
}

const PROBE_LIMIT_MS = 3_600_000;

export function shaperClient(options: SiteClientOptions): ShaperClient {
  const { exchange, read } = apiCaller(options);
  return {
    order: async () => read(await exchange('GET', '/v1/order')),
    obey: async (order) => read(await exchange('PUT', '/v1/order', JSON.stringify(order))),
    respond: async () => read(await exchange('POST', '/v1/responder', '')),
    probe: async (probe) => read(await exchange('POST', '/v1/probe', JSON.stringify(probe), PROBE_LIMIT_MS)),
  };
}
