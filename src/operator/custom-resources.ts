// Our kinds as the API server holds them: a spec that is not yet checked, and the status that we write.
import * as z from 'zod';
import { API_VERSION } from '../resources/kinds/fields.ts';
import { SITE_STATES } from '../resources/plan.ts';
import type { Kind as KindName } from '../resources/resource.ts';
import { conditionSchema } from './conditions.ts';
import { SHAPING_METHODS } from './emulation/order.ts';
import { type Kind, type KubeObject, kindOf } from './kube/objects.ts';

const text = (description: string) => z.string().optional().describe(description);
const count = (description: string) => z.int().optional().describe(description);
const time = (description: string) => z.string().optional().meta({ format: 'date-time', description });

const common = z.object({
  observedGeneration: count('The generation of the resource that this status describes.'),
  conditions: z
    .array(conditionSchema)
    .optional()
    .meta({
      description: 'Each is true when all is well. Ready sums up the resource.',
      'x-kubernetes-list-type': 'map',
      'x-kubernetes-list-map-keys': ['type'],
    }),
});

export const STATUSES = {
  FogNetwork: common.extend({
    epoch: count('The number of the latest plan. It rises with every change.'),
    root: text('The root of the tree, which answers listings of global buckets.'),
    standby: text('The site that becomes the root if the root goes down.'),
    sites: text('How many sites are ready, such as 7/8.'),
    links: count('How many links the tree rests on, declared or measured.'),
    emulation: z
      .enum(SHAPING_METHODS)
      .optional()
      .describe('With emulate, what shapes the traffic between sites.'),
    outdatedPods: count('Pods that an upgrade has yet to replace.'),
    shortOfCopies: count('Objects with fewer copies than their bucket asks.'),
    lostObjects: count('Objects whose every copy is gone.'),
  }),
  FogSite: common.extend({
    state: z.enum(SITE_STATES).optional().describe('What the plan says of the site.'),
    role: z.enum(['root', 'standby']).optional().describe("Set on the two sites that keep the fog's index."),
    parent: text('Its parent in the tree.'),
    depth: count('How far it is below the root.'),
    parentRttMs: z.number().optional().describe('The round trip to its parent, over the planned links.'),
    epoch: count('The plan that the site runs. Absent while it does not answer.'),
    nodes: text('How many of its pods are ready, such as 1/2.'),
    endpoint: text('The URL of its S3 Service.'),
    certificateExpiresAt: time('When the certificate in its Secret expires.'),
    shortOfCopies: count('Objects written here that have fewer copies than their bucket asks.'),
    lostObjects: count('At the root or a home: objects whose every copy is gone.'),
    roundTrips: z
      .array(
        z.object({
          site: z.string().describe('The other site.'),
          configuredMs: z.number().optional().describe('What the links add up to. Absent if nothing passes.'),
          measuredMs: z
            .number()
            .optional()
            .describe('The median of recent heartbeats. Absent if none is answered.'),
        }),
      )
      .optional()
      .describe('Under emulation, its round trips to the sites with which it exchanges heartbeats.'),
    drain: z
      .object({
        remainingObjects: z.int().describe('Objects that must still move to other sites.'),
        remainingBuckets: z.int().describe('Buckets that must still get a new home.'),
      })
      .optional()
      .describe('The progress of its removal.'),
  }),
  FogBucket: common.extend({
    home: text('Its home now, which differs from spec.home once that site has left. Absent if it is global.'),
    move: z
      .object({
        sites: z.int().describe('Sites that have yet to finish. The other counts are of those.'),
        objects: z.int().describe('Objects to move, each counted at every site that pins it.'),
        remainingObjects: z.int().describe('Those that have not been moved yet.'),
        shortObjects: z.int().describe('Those that too few sites can take.'),
      })
      .optional()
      .describe('The progress of a change to its placement or redundancy.'),
  }),
  FogKey: common.extend({
    secretName: text('The Secret that holds its credentials, for envFrom.'),
    accessKeyId: text('The access key id in that Secret.'),
    overlapEndsAt: time('When the last of its former credentials stops working.'),
  }),
  SensorStream: common.extend({
    copies: count('How many sites keep each segment, or a fragment of it.'),
    storedBytes: count(
      'What its segments take at the sites that answer, every copy counted, to two figures.',
    ),
  }),
} as const;

export type Status<K extends KindName> = z.infer<(typeof STATUSES)[K]>;

export interface Custom<K extends KindName = KindName> extends KubeObject {
  spec?: unknown;
  status?: Status<K>;
}

const custom = <K extends KindName>(kind: K): Kind<Custom<K>> => kindOf(API_VERSION, kind);

export const FOG_NETWORK = custom('FogNetwork');
export const FOG_SITE = custom('FogSite');
export const FOG_BUCKET = custom('FogBucket');
export const FOG_KEY = custom('FogKey');
export const SENSOR_STREAM = custom('SensorStream');
