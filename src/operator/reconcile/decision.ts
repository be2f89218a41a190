// The outcome of one round of planning, arranged for the tasks that carry it out and report on it.
import { isDeepStrictEqual } from 'node:util';
import type { SiteSpec } from '../../resources/kinds/site.ts';
import type { Plan, PlannedSite } from '../../resources/plan.ts';
import type { Outcome } from '../../resources/planner.ts';
import { type Problem, siteSpecsOf } from '../../resources/resource.ts';
import { bucketOfStream } from '../../resources/stream-names.ts';
import { Routes } from '../../topology/routes.ts';
import { ancestors, treeOf } from '../../topology/tree.ts';
import type { KubeObject } from '../kube/objects.ts';
import type { Memory } from '../memory.ts';

export interface Position extends PlannedSite {
  spec: SiteSpec;
  depth: number;
  /** Absent for the root, and until links are known. */
  parentRttMs: number | undefined;
}

export interface Decision extends Pick<Outcome, 'problems' | 'warnings'> {
  memory: Memory;
  /** Undefined while the fog has no site. */
  plan: Plan | undefined;
  /** Why there is no plan. */
  waitingFor: string;
  positions: Map<string, Position>;
  /** The generation that was judged, by the resource's uid. */
  judged: Map<string | undefined, number | undefined>;
  /** By `Kind/name`: what the plan says of it, and the first epoch known to say so. */
  entries: Map<string, { says: unknown; sinceEpoch: number }>;
}

export interface Round extends Pick<Decision, 'memory' | 'problems' | 'warnings' | 'waitingFor'> {
  resources: KubeObject[];
}

export function decide({ resources, ...round }: Round, last: Decision | undefined): Decision {
  const planned = round.memory.shelved ? undefined : round.memory.planned;
  const plan = planned?.plan;
  const specs = siteSpecsOf(planned?.accepted ?? []);
  return {
    ...round,
    plan,
    positions: plan ? positionsIn(plan, specs) : new Map(),
    judged: new Map(resources.map(({ metadata }) => [metadata.uid, metadata.generation])),
    entries: plan ? entriesOf(plan, last?.entries) : new Map(),
  };
}

export function findProblem(problems: Problem[], kind: string, name: string): Problem | undefined {
  return problems.find((problem) => problem.kind === kind && problem.name === name);
}

function positionsIn(plan: Plan, specs: Map<string, SiteSpec>): Map<string, Position> {
  const routes = new Routes(plan);
  const tree = treeOf(plan);
  const positions = new Map<string, Position>();
  for (const site of plan.sites) {
    const spec = specs.get(site.name);
    const rttMs = site.parent === null ? Infinity : routes.rttMs(site.parent, site.name);
    const parentRttMs = Number.isFinite(rttMs) ? Math.round(rttMs * 100) / 100 : undefined;
    const depth = ancestors(tree, site.name).length;
    if (spec) positions.set(site.name, { ...site, spec, depth, parentRttMs });
  }
  return positions;
}

/** So that a resource stays Ready while a plan that changes only others is on its way. */
function entriesOf(
  { epoch, sites, buckets, keys, streams = [] }: Plan,
  last: Decision['entries'] | undefined,
): Decision['entries'] {
  const said: [string, unknown][] = [
    ...sites.map(({ name, state }): [string, unknown] => [`FogSite/${name}`, state]),
    ...buckets.map((bucket): [string, unknown] => [`FogBucket/${bucket.name}`, bucket]),
    ...keys.map((key): [string, unknown] => [`FogKey/${key.name}`, key]),
    ...streams.map((stream): [string, unknown] => [
      `SensorStream/${stream.name}`,
      [stream, buckets.find(({ name }) => name === bucketOfStream(stream.name))],
    ]),
  ];
  return new Map(
    said.map(([id, says]) => {
      const earlier = last?.get(id);
      return [id, earlier && isDeepStrictEqual(earlier.says, says) ? earlier : { says, sinceEpoch: epoch }];
    }),
  );
}
