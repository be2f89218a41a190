// A fog of live sites over emulated links, for a user's own tests.
import * as z from 'zod';
import { type Fault, type FogStatus, faultSchema } from '../emulator/commands.ts';
import type { LocalFog } from '../emulator/fog.ts';
import { type FogInfo, siteIn } from '../emulator/fog-file.ts';
import { LOOKUP_MODES, type LookupMode } from '../resources/plan.ts';
import { parseResources } from '../resources/yaml.ts';
import { UserError } from '../runtime/errors.ts';
import { parsed } from '../site/documents.ts';
import { readTopology, type Topology } from './topology.ts';

const SETTLE_LIMIT_MS = 60_000;

const optionsSchema = z.object(
  {
    topology: z
      .union(
        [z.string(), z.object({ resources: z.array(z.unknown()) })],
        'expected a file, or what readTopology gave',
      )
      .optional(),
    lookup: z.enum(LOOKUP_MODES).optional(),
  },
  'expected options such as {topology: FILE}',
);
const limitSchema = z.object({
  limitMs: z.union([z.number(), z.literal(Infinity)], 'expected milliseconds'),
});

export interface FogOptions {
  /** A file, or what `readTopology` gave. Default: the eight French sites. */
  topology?: string | Topology | undefined;
  /** Overrides the FogNetwork's lookup mode. */
  lookup?: LookupMode | undefined;
  /** Whether a site that does not say has a sensor gateway. Default: no. */
  gateways?: boolean | undefined;
  /** Gives up the start, and leaves nothing running. */
  signal?: AbortSignal | undefined;
}

/** As the `S3Client` of the AWS SDK takes it. */
export interface S3Config {
  endpoint: string;
  region: string;
  forcePathStyle: true;
  credentials: { accessKeyId: string; secretAccessKey: string };
}

export interface Fog {
  /** Every address and credential, as in `fog.json`. */
  readonly info: FogInfo;
  /** Points a client at one site, with a key that may do everything. */
  s3Config(site: string): S3Config;
  /** Applies resources given as YAML or JSON text. A mistake is a `UserError`, and changes nothing. */
  apply(manifests: string): Promise<void>;
  fault(fault: Fault): Promise<void>;
  status(): Promise<FogStatus>;
  /** Waits until the fog is healthy, and every site has told the others of its writes. */
  settled(limitMs?: number): Promise<void>;
  /** Stops every process and deletes the data. */
  stop(): Promise<void>;
}

/** Starts a process for each site, on free loopback ports, and resolves when all are ready. */
export async function startFog(given: FogOptions = {}): Promise<Fog> {
  parsed(optionsSchema, given);
  const { topology, ...options } = given;
  const { resources } = typeof topology === 'object' ? topology : await readTopology(topology);
  const { startScratchFog } = await import('../emulator/scratch.ts');
  const { fog, stop } = await startScratchFog({ ...options, resources });
  return faceOf(fog, stop);
}

function faceOf(fog: LocalFog, stop: () => Promise<void>): Fog {
  return {
    get info() {
      return fog.info;
    },
    s3Config(site) {
      const { accessKeyId, secretAccessKey } = fog.info;
      const credentials = { accessKeyId, secretAccessKey };
      return { endpoint: siteIn(fog.info, site).s3, region: 'us-east-1', forcePathStyle: true, credentials };
    },
    apply: async (manifests) => void (await fog.apply(parseResources(manifests))),
    // A misspelt fault would break nothing, and the caller's test would pass.
    fault: async (fault) => fog.fault(parsed(faultSchema, fault)),
    status: () => fog.status(),
    async settled(limitMs = SETTLE_LIMIT_MS) {
      // Anything but a number would never run out.
      parsed(limitSchema, { limitMs });
      const unrest = unrestIn(fog, await fog.until((status) => unrestIn(fog, status).length === 0, limitMs));
      if (unrest.length > 0) throw new UserError(`the fog has not settled: ${unrest.join('; ')}`);
    },
    stop,
  };
}

function unrestIn({ plan }: LocalFog, { problems, sites }: FogStatus): string[] {
  const waits = sites.flatMap(({ name, status }) => {
    if (!status) return [];
    const lacking = plan.buckets.filter(
      (bucket) => !status.buckets.some((known) => known.name === bucket.name),
    );
    return [
      ...lacking.map((bucket) => `${name} does not know the bucket ${bucket.name}`),
      ...(status.outboxDepth > 0 ? [`${name} has writes to announce`] : []),
    ];
  });
  return [...problems, ...waits];
}
