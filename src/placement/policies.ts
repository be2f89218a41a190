// The table of placement policies. A new one is a folder and a line here.
import type { BucketRow } from '../location/bucket-table.ts';
import type { Context } from '../location/context.ts';
import type { View } from '../location/view.ts';
import type { PolicyName } from '../resources/plan.ts';
import { ADAPTIVE } from './adaptive/adaptive.ts';
import { GHT, QNIGHT, ZDAST } from './by-name/policies.ts';
import { DISTANCE } from './distance/policy.ts';
import type { Layers } from './placement.ts';
import { type Agent, candidates, type Policy, placementOf, ranking } from './policy.ts';

/** All the defaults: the home or origin, then the sites nearest to it. */
const NEAREST: Policy = {};

const POLICIES: Record<PolicyName, Policy> = {
  local: NEAREST,
  copies: NEAREST,
  qnight: QNIGHT,
  zdast: ZDAST,
  ght: GHT,
  distance: DISTANCE,
  adaptive: ADAPTIVE,
};

export function policyOf(view: View, bucket: BucketRow): Policy {
  return POLICIES[placementOf(view, bucket).policy];
}

/** Whether a new object has to go to any site but the one that wrote it. */
export function spreads(view: View, bucket: BucketRow): boolean {
  return placementOf(view, bucket).copies > 1 || readsMap(policyOf(view, bucket));
}

/** Whether a change to the tree, the links or the sites' positions can change where objects belong. */
export function readsMap({ exact = false, keepsSurplus = false }: Policy): boolean {
  return exact || keepsSurplus;
}

/** Where one version belongs. */
export interface Layout {
  policy: Policy;
  ranked: string[];
  /** How many sites pin it. */
  count: number;
  /** The sites that must be among them. */
  owed: string[];
}

export function layoutOf(view: View, bucket: BucketRow, id: string, version: string): Layout {
  const placement = placementOf(view, bucket);
  const policy = POLICIES[placement.policy];
  const subject = { view, bucket, id, version, placement, candidates: candidates(view, bucket) };
  const own = policy.rank?.(subject) ?? ranking(view, bucket, version);
  // Whatever the policy, a home holds something of every object: its wildcard says so, and it applies expiry.
  const home = own.filter((site) => site === bucket.home?.site);
  const ranked = [...new Set([...home, ...own])];
  const count = Math.max(placement.copies, policy.count?.(subject) ?? 0);
  return { policy, ranked, count, owed: policy.exact ? ranked.slice(0, count) : [] };
}

/** The policies' own protocols at this site. */
export class Agents {
  readonly #agents = new Map<Policy, Agent | undefined>();

  constructor(private readonly context: Context) {}

  start(layers: Layers): void {
    for (const policy of new Set(Object.values(POLICIES)))
      this.#agents.set(policy, policy.start?.(this.context, layers));
  }

  of(bucket: BucketRow): Agent | undefined {
    return this.#agents.get(policyOf(this.context.view, bucket));
  }
}
