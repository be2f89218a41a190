// The plan: everything a site needs to know about its fog. Sites receive it as JSON and keep it on disk.
import * as z from 'zod';
import { plannedField } from './kinds/sensor-field.ts';

export const LOOKUP_MODES = ['forwarded', 'iterative', 'dht'] as const;
export type LookupMode = (typeof LOOKUP_MODES)[number];

/**
 * `joining`: has never been seen up, so nothing waits for it.
 * `down`: silent beyond the grace period. It is a leaf, and still counts towards majorities.
 * `draining`: moving its data elsewhere before it is removed. It is a leaf, and refuses new writes.
 */
export const SITE_STATES = ['joining', 'active', 'down', 'draining'] as const;
export type SiteState = (typeof SITE_STATES)[number];

export const POLICY_NAMES = ['local', 'copies', 'qnight', 'zdast', 'ght', 'distance', 'adaptive'] as const;
export type PolicyName = (typeof POLICY_NAMES)[number];

export const CODEC_NAMES = ['reed-solomon', 'rrns'] as const;

export const PAYLOAD_FORMATS = ['auto', 'senml', 'line', 'json', 'value', 'stock'] as const;
export type PayloadFormat = (typeof PAYLOAD_FORMATS)[number];

export const STREAM_ACCESSES = ['publish', 'read', 'read-publish'] as const;

const name = z.string().min(1);
const count = z.number().int().nonnegative();

const plannedSite = z.object({
  name,
  parent: name.nullable(),
  state: z.enum(SITE_STATES),
  /** The most that cached copies may take. */
  cacheBytes: count,
  /** These two steer the policies that place by name. */
  capacityBytes: count.optional(),
  coordinates: z
    .object({ latitude: z.number().min(-90).max(90), longitude: z.number().min(-180).max(180) })
    .optional(),
  /** Where the plan's reader reaches this site, as `host:port`. Under emulation it differs by reader. */
  peer: z.string(),
  dns: z.string(),
});

const plannedLink = z.object({
  from: name,
  to: name,
  rttMs: z.number().nonnegative(),
  jitterMs: z.number().nonnegative().optional(),
  lossPercent: z.number().nonnegative().optional(),
  bandwidthMbps: z.number().positive().optional(),
});

const placement = z.object({
  policy: z.enum(POLICY_NAMES),
  /** The least number of sites that pin a copy or a fragment. 1 under `local` and `ght`. */
  copies: count,
  /** Present under `distance` and `adaptive`. */
  hops: count.optional(),
  acknowledge: z.enum(['disk', 'placed']),
});

/** Any `need` of the `of` fragments give the object back. */
export const redundancySchema = z
  .object({ codec: z.enum(CODEC_NAMES), need: count.min(1), of: count.max(16) })
  .refine(({ need, of }) => need < of);

const plannedBucket = z.object({
  name,
  home: name.optional(),
  placement,
  /** Absent if the sites keep full copies. */
  redundancy: redundancySchema.optional(),
  /** How fast each site moves the bucket's objects after a change to either. */
  moveMbps: z.number().positive().optional(),
  whenCutOff: z.enum(['refuse', 'local']),
  allowedSites: z.array(name).optional(),
  /** The most that the bucket's pinned copies may take at any one site. */
  quotaBytes: count.optional(),
  expiry: z.array(z.object({ prefix: z.string(), afterSeconds: count })),
});

const plannedKey = z.object({
  /** The key's identity, which owns the buckets it creates and outlives rotation. */
  name,
  /** More than one while a rotation overlaps. */
  credentials: z.array(z.object({ accessKeyId: name, secretAccessKey: name, expiresAtMs: count.optional() })),
  /** A `name` of `*` stands for every bucket. */
  buckets: z.array(z.object({ name, access: z.enum(['read', 'read-write']) })),
  createBuckets: z.boolean(),
  streams: z.array(z.object({ name, access: z.enum(STREAM_ACCESSES) })).optional(),
});

/** Its placement and retention are those of its bucket, which is among the plan's. */
const plannedStream = z.object({
  name,
  topic: name,
  format: z.enum(PAYLOAD_FORMATS),
  type: name.optional(),
  rename: z.array(z.object({ from: name, to: name })),
  timeZone: name.optional(),
  flushEverySeconds: count,
  backlogBytes: count,
});

export const planSchema = z.object({
  format: z.literal(1),
  /** Rises with every change. A site never goes back to a lower one. */
  epoch: count,
  root: name,
  /** Keeps a second copy of the root's index. Null in a fog with one usable site. */
  standby: name.nullable(),
  /** The epoch at which `root` or `standby` last changed. */
  term: count,
  lookup: z.object({ mode: z.enum(LOOKUP_MODES), dhtCopies: count }),
  routing: z.enum(['shortest', 'direct']),
  /** Empty until a fog without declared links has measured them. */
  links: z.array(plannedLink),
  sites: z.array(plannedSite),
  /**
   * For each of `sites`, the indexes of its neighbours on the mesh of active sites, anticlockwise.
   * Absent in a fog that is too small for a mesh.
   */
  mesh: z.array(z.array(count)).optional(),
  /** The buckets that resources declare, and those of deleted streams. Those made through S3 are not here. */
  buckets: z.array(plannedBucket),
  keys: z.array(plannedKey),
  /** Absent if there are none. */
  streams: z.array(plannedStream).optional(),
  /** The emulated fields of sites that have a gateway. Absent if there are none. */
  fields: z.array(plannedField).optional(),
});

export type Plan = z.infer<typeof planSchema>;
export type PlannedSite = z.infer<typeof plannedSite>;
export type PlannedBucket = z.infer<typeof plannedBucket>;
export type PlannedKey = z.infer<typeof plannedKey>;
export type PlannedStream = z.infer<typeof plannedStream>;
export type Placement = z.infer<typeof placement>;
export type Redundancy = z.infer<typeof redundancySchema>;
