// Where a bucket's pinned copies belong. Every site with the same plan works out the same answer.
// A site gives up what it pins only for copies at sites ranked before it, confirmed in the same era as its own
// ranking. So two sites can never each rely on the other.
import { codeForSize } from '../coding/stripes.ts';
import type { BucketRow } from '../location/bucket-table.ts';
import type { Context } from '../location/context.ts';
import type { FirstTry } from '../location/finder.ts';
import type { Change } from '../location/ledger.ts';
import type { View } from '../location/view.ts';
import type { Placement, Redundancy } from '../resources/plan.ts';
import { bucketNameOf, originOf } from '../store/versions.ts';
import type { Layers } from './placement.ts';
import type { Outcome } from './placer.ts';

/** One version of one object, to be placed under one plan. */
export interface Subject {
  view: View;
  bucket: BucketRow;
  id: string;
  version: string;
  placement: Placement;
  /** The sites to choose from. */
  candidates: string[];
}

/**
 * A way to choose sites. The placer does the rest: it offers the object, or its fragments, down the ranking,
 * replaces what is lost, and empties sites that leave.
 */
export interface Policy {
  /**
   * Every candidate, best first. It may rest on the plan and the subject, never on `view.self`.
   * Default: the home or origin, then the sites nearest to it.
   */
  rank?(subject: Subject): string[];
  /** How many sites pin the object. Default: `placement.copies`. */
  count?(subject: Subject): number;
  /** Copies belong at the first sites of the ranking, and move when it changes. Otherwise any holders will do. */
  exact?: boolean;
  /** The placer leaves pinned copies beyond the count alone, since the policy's agent makes and retires them. */
  keepsSurplus?: boolean;
  /** Runs once at every site, whether or not a bucket has the policy, so it must be silent until one does. */
  start?(context: Context, layers: Layers): Agent;
}

/** A policy's own protocol at one site. */
export interface Agent {
  /** How a read looks first, in place of the fog's lookup mode. If it fails, the authority is asked. */
  firstTry?: FirstTry;
  /**
   * Under `keepsSurplus`, goes on placing a copy that is pinned here, once the count is met. Anything but
   * `placed` has it called again. It runs under the placer's lock on the object, so it must not place or release.
   * `holders` are the sites that met the count, best first.
   */
  complete?(id: string, holders: string[]): Promise<Outcome>;
}

const LOCAL: Placement = { policy: 'local', copies: 1, acknowledge: 'disk' };

export function placementOf(view: View, bucket: BucketRow): Placement {
  return view.declared(bucketNameOf(bucket.id))?.placement ?? LOCAL;
}

/**
 * The code for an object of this size, or undefined if it is kept as full copies. It is so, too, in a fog that has
 * shrunk until its fragments would have none to spare.
 */
export function codeOf(view: View, bucket: BucketRow, sizeBytes: number): Redundancy | undefined {
  const redundancy = view.declared(bucketNameOf(bucket.id))?.redundancy;
  if (!redundancy) return undefined;
  const usable = view.plan.sites.filter(({ name }) => mayHold(view, bucket, name));
  return usable.length > redundancy.need ? codeForSize(redundancy, sizeBytes) : undefined;
}

/** Whether the site may take the bucket's bytes. One that may not hands on those that it has. */
export function mayHold(view: View, bucket: BucketRow, site: string): boolean {
  return view.isStaying(site) && view.allows(bucketNameOf(bucket.id), site);
}

/** The sites that count as places for a copy. A site that the plan has as down still counts itself. */
export function candidates(view: View, bucket: BucketRow): string[] {
  return view.plan.sites
    .filter(({ name, state }) => (state !== 'down' || name === view.self) && mayHold(view, bucket, name))
    .map(({ name }) => name);
}

/** The candidates, best first: the home or origin, then those nearest to it. */
export function ranking(view: View, bucket: BucketRow, version: string): string[] {
  const anchor = bucket.home?.site ?? originOf(version);
  const sites = view.byDistance(candidates(view, bucket), anchor);
  return sites.includes(anchor) ? [anchor, ...sites.filter((site) => site !== anchor)] : sites;
}

/** The sites that `site` may rely on. If it is not ranked, that is all of them. */
export function rankedBefore(ranked: string[], site: string): string[] {
  const rank = ranked.indexOf(site);
  return rank < 0 ? ranked : ranked.slice(0, rank);
}

/** Whether the change gives the site a pinned copy of a version that it did not pin. */
export function pinsNewCopy({ before, after }: Change): boolean {
  const wasPinned = before?.copy?.pinned && before.stamp.version === after.stamp.version;
  return after.copy?.pinned === true && !wasPinned;
}

/** An era names the facts that a ranking rests on: the plan, and the bucket's home. Sites in one era rank alike. */
export function eraOf(epoch: number, bucket: BucketRow): string {
  return `${epoch}/${bucket.home?.since ?? ''}`;
}
