// FogNetwork: the links between sites, and how the tree is built and used.
import * as z from 'zod';
import { DEFAULT_RELAXATION, TREE_ALGORITHMS } from '../../topology/build-tree.ts';
import { MAX_RTT_MS } from '../../topology/draft.ts';
import { LOOKUP_MODES } from '../plan.ts';
import { objectName, positiveDuration, resourceOf, siteName, withRules } from './fields.ts';

/** Enough for a full mesh of 300 sites. */
const MAX_DECLARED_LINKS = 50_000;

const link = withRules(
  z.strictObject({
    from: siteName.describe('The site at one end.'),
    to: siteName.describe('The site at the other end.'),
    rttMs: z.number().min(0).max(MAX_RTT_MS).describe('The round trip in milliseconds, as ping shows it.'),
    jitterMs: z
      .number()
      .min(0)
      .max(MAX_RTT_MS)
      .optional()
      .describe('Under emulation, the standard deviation of the round trip.'),
    lossPercent: z
      .number()
      .min(0)
      .max(100)
      .optional()
      .describe('Under emulation, the share of packets lost in each direction.'),
    bandwidthMbps: z
      .number()
      .min(0.001)
      .optional()
      .describe('Under emulation, megabits a second in each direction. Unlimited by default.'),
  }),
  [
    {
      cel: 'self.from != self.to',
      holds: ({ from, to }) => from !== to,
      message: 'a link must join two different sites',
    },
  ],
);

export const networkSpec = z
  .strictObject({
    links: z
      .array(link)
      .max(MAX_DECLARED_LINKS)
      .default([])
      .describe('Each link carries traffic both ways. With no links, sites measure their round trips.'),
    routing: z
      .enum(['shortest', 'direct'])
      .default('shortest')
      .describe(
        'shortest: links are cables, and traffic takes the fastest path. direct: links are end-to-end measurements, used even where a detour looks faster.',
      ),
    algorithm: z.enum(TREE_ALGORITHMS).default('tuned').describe('How the location tree is built.'),
    relaxation: z
      .number()
      .min(1)
      .max(100)
      .default(DEFAULT_RELAXATION)
      .describe('The factor c of the relaxed algorithm.'),
    root: siteName
      .optional()
      .describe('The root of the tree. By default, or while that site is unfit, the algorithm chooses.'),
    lookup: z.enum(LOOKUP_MODES).default('forwarded').describe('How a site finds an object that it lacks.'),
    dhtCopies: z
      .int()
      .min(1)
      .max(16)
      .default(3)
      .describe("In the dht mode, how many sites keep an object's record."),
    failoverGrace: positiveDuration
      .default('30s')
      .describe('How long a site may be silent before the tree is rebuilt without it.'),
    emulate: z
      .boolean()
      .optional()
      .describe(
        'Whether traffic is delayed as the links say. `fogtree up` does so unless this is false. The operator does so if it is true, which needs a privileged namespace.',
      ),
  })
  .describe(
    'The links between the sites of a fog, and how its location tree is built. A fog has at most one.',
  );

export const fogNetwork = resourceOf('FogNetwork', objectName, networkSpec);

export type FogNetwork = z.output<typeof fogNetwork>;
export type NetworkSpec = z.output<typeof networkSpec>;
