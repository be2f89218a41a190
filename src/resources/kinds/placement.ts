// The `placement` and `redundancy` fields, which every kind that stores data shares.
import * as z from 'zod';
import { CODEC_NAMES, type PlannedBucket, POLICY_NAMES, type PolicyName } from '../plan.ts';
import type { Rule } from './fields.ts';

export const MAX_COPIES = 16;
const MAX_HOPS = 8;
const DEFAULT_HOPS = 2;
const DEFAULT_MINIMUM = 2;

/** These choose a fixed number of sites, so each can be given a fragment. */
const FIXED: PolicyName[] = ['copies', 'qnight', 'zdast'];
/** These keep a copy within some hops of every site. */
const SPREAD: PolicyName[] = ['distance', 'adaptive'];
const UNCOUNTED: PolicyName[] = ['local', 'ght'];

export function placementSpec(defaultPolicy: PolicyName) {
  return z.strictObject({
    policy: z
      .enum(POLICY_NAMES)
      .default(defaultPolicy)
      .describe(
        'local: where it was written. copies: there and at the nearest sites. qnight, zdast, ght: at sites chosen by its name. distance: within some hops of every site. adaptive: rare objects gain copies.',
      ),
    copies: z
      .int()
      .min(1)
      .max(MAX_COPIES)
      .optional()
      .describe(
        'How many sites pin each object. Required by copies, qnight and zdast, unless there is redundancy. For distance and adaptive it is the minimum, by default 2.',
      ),
    hops: z
      .int()
      .min(1)
      .max(MAX_HOPS)
      .optional()
      .describe(
        'For distance: the most links between any site and a copy. For adaptive: the same, in hops on the mesh. Default: 2.',
      ),
    acknowledge: z
      .enum(['disk', 'placed'])
      .default('disk')
      .describe(
        "When a write is answered: once on this site's disk, or once every copy or fragment is placed.",
      ),
  });
}

export const redundancySpec = z
  .strictObject({
    codec: z
      .enum(CODEC_NAMES)
      .default('reed-solomon')
      .describe('rrns also corrects errors, and is for small values: larger ones get reed-solomon.'),
    need: z
      .int()
      .min(1)
      .max(MAX_COPIES - 1)
      .describe('How many fragments it takes to read an object.'),
    of: z.int().min(2).max(MAX_COPIES).describe('How many fragments there are, each at a different site.'),
  })
  .optional()
  .describe('Keep erasure-coded fragments in place of full copies.');

export interface Keeping {
  placement: z.output<ReturnType<typeof placementSpec>>;
  redundancy?: z.output<typeof redundancySpec>;
}

const isOneOf = (policies: PolicyName[]): string =>
  `self.placement.policy in [${policies.map((policy) => `'${policy}'`).join(', ')}]`;

/** Whether the policy takes a number of copies. */
export const isCounted = (policy: PolicyName): boolean => !UNCOUNTED.includes(policy);

export const COPIES_GO_WITH_POLICY: Rule<Keeping> = {
  cel: `has(self.placement.copies) ? !(${isOneOf(UNCOUNTED)}) : (has(self.redundancy) || !(${isOneOf(FIXED)}))`,
  holds: ({ placement: { policy, copies }, redundancy }) =>
    copies ? isCounted(policy) : redundancy !== undefined || !FIXED.includes(policy),
  message: 'policy: copies, qnight or zdast and a number of copies go together; local and ght take none',
};

/** The same for a kind that may leave the number to the planner. */
export const COPIES_ONLY_IF_COUNTED: Rule<Keeping> = {
  cel: `!has(self.placement.copies) || !(${isOneOf(UNCOUNTED)})`,
  holds: ({ placement: { policy, copies } }) => !copies || isCounted(policy),
  message: 'the policies local and ght take no number of copies',
};

/** For `withRules`, on the spec that has both fields. */
export const KEEPING_RULES: Rule<Keeping>[] = [
  {
    cel: `!has(self.redundancy) || ${isOneOf(FIXED)}`,
    holds: ({ placement, redundancy }) => !redundancy || FIXED.includes(placement.policy),
    message: 'redundancy needs placement.policy: copies, qnight or zdast',
  },
  {
    cel: '!has(self.redundancy) || self.redundancy.need < self.redundancy.of',
    holds: ({ redundancy }) => !redundancy || redundancy.need < redundancy.of,
    message: 'redundancy.need must be less than redundancy.of',
  },
  {
    cel: '!has(self.redundancy) || !has(self.placement.copies) || self.placement.copies == self.redundancy.of',
    holds: ({ placement: { copies }, redundancy }) => !redundancy || !copies || copies === redundancy.of,
    message: 'redundancy.of is the number of sites, so leave placement.copies out',
  },
  COPIES_GO_WITH_POLICY,
  {
    cel: `!has(self.placement.hops) || ${isOneOf(SPREAD)}`,
    holds: ({ placement: { policy, hops } }) => hops === undefined || SPREAD.includes(policy),
    message: 'placement.hops is for policy: distance or adaptive',
  },
  {
    cel: `self.placement.acknowledge != 'placed' || has(self.redundancy) || (has(self.placement.copies) ? self.placement.copies > 1 : !(${isOneOf(UNCOUNTED)}))`,
    holds: (spec) => spec.placement.acknowledge !== 'placed' || sitesNeeded(spec) > 1,
    message: 'acknowledge: placed needs policy: copies, or another that counts them, with 2 or more',
  },
];

/** The least number of sites that pin each object, or a fragment of it. */
export function sitesNeeded({ placement: { policy, copies }, redundancy }: Keeping): number {
  return redundancy?.of ?? copies ?? (isCounted(policy) ? DEFAULT_MINIMUM : 1);
}

/** Such as `6 fragments`. */
export function describeNeed(spec: Keeping): string {
  return `${sitesNeeded(spec)} ${spec.redundancy ? 'fragments' : 'copies'}`;
}

export function plannedKeeping(spec: Keeping): Pick<PlannedBucket, 'placement' | 'redundancy'> {
  const { placement, redundancy } = spec;
  const hops = SPREAD.includes(placement.policy) && { hops: placement.hops ?? DEFAULT_HOPS };
  return {
    placement: { ...placement, copies: sitesNeeded(spec), ...hops },
    ...(redundancy && { redundancy }),
  };
}
