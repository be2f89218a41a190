// The one pure function from resources and observations to the plan. The operator and `up` only carry it out.
import { isDeepStrictEqual } from 'node:util';
import type { Link, Network } from '../topology/network.ts';
import { admit } from './admit.ts';
import { planBuckets } from './buckets.ts';
import type { Credential } from './credentials.ts';
import { bytesOf } from './kinds/fields.ts';
import { cacheBytesOf } from './kinds/site.ts';
import { linksAmong, settleMeasured } from './links.ts';
import { nextMesh } from './next-mesh.ts';
import { nextTree } from './next-tree.ts';
import type { Plan, PlannedSite } from './plan.ts';
import { type Manifest, networkSpecOf, ofKind, type Problem, type Resource } from './resource.ts';
import { planFields } from './sensor-fields.ts';
import { planStreams } from './streams.ts';
import type { Sighting } from './tracker.ts';

export interface Observations {
  stateOf(site: string): Sighting;
  addressOf(site: string): Pick<PlannedSite, 'peer' | 'dns'>;
  /** A key with none is left out of the plan. */
  credentialsOf(key: string): Credential[];
  /** Used only where no links are declared. */
  measured?: readonly Link[] | undefined;
  /** Whether a site that does not say has a gateway. */
  gatewaysByDefault?: boolean | undefined;
}

/** What the planner remembers. It is plain JSON, and holds the keys' secrets. */
export interface Planned {
  plan: Plan;
  /** The resources that the plan rests on: for a bad one, its last good version. Empty if they were lost. */
  accepted: Resource[];
}

export interface Outcome {
  /** Undefined until there is a usable site. Its `plan` is the previous object if nothing changed. */
  planned: Planned | undefined;
  /** Resources that were refused. */
  problems: Problem[];
  /** Resources that were accepted, and cannot be followed to the letter. */
  warnings: Problem[];
}

export function nextPlan(
  manifests: readonly Manifest[],
  previous: Planned | undefined,
  seen: Observations,
): Outcome {
  const { accepted, problems } = admit(manifests, previous?.accepted);
  const sites = ofKind(accepted, 'FogSite').map(({ metadata: { name }, spec }) => ({
    name,
    spec,
    sighting: seen.stateOf(name),
  }));
  // The first tree is worth waiting for: a FogNetwork often arrives before the sites that it names.
  const awaitsNetwork =
    !previous && problems.some(({ kind }) => kind === 'FogNetwork') && accepted[0]?.kind !== 'FogNetwork';
  if (sites.length === 0 || awaitsNetwork) return { planned: previous, problems, warnings: [] };

  const where = (test: (site: (typeof sites)[number]) => boolean): Set<string> =>
    new Set(sites.filter(test).map(({ name }) => name));
  const active = where(({ sighting }) => sighting === 'active');
  const staying = where(({ sighting }) => sighting !== 'draining');
  const all = where(() => true);
  const spec = networkSpecOf(accepted);
  const before = previous?.accepted.length ? networkSpecOf(previous.accepted) : spec;
  const measured = spec.links.length === 0;
  const awaited = [...where(({ sighting }) => sighting === 'active' || sighting === 'joining')];
  const network: Network = {
    sites: sites.map(({ name }) => ({ name })),
    links: measured
      ? settleMeasured(all, awaited, previous?.plan.links ?? [], seen.measured ?? [])
      : linksAmong(all, spec.links),
    routing: measured ? 'direct' : spec.routing,
  };
  const { root, standby, parents } = nextTree(
    {
      network,
      options: { algorithm: spec.algorithm, relaxation: spec.relaxation, root: spec.root },
      newOptions: (['algorithm', 'relaxation', 'root'] as const).some((name) => spec[name] !== before[name]),
      measured,
      mobile: where(({ spec }) => spec.mobile),
      unfit: where(({ sighting }) => sighting !== 'active' && sighting !== 'joining'),
      active,
    },
    previous?.plan,
  );

  const { buckets, rehomed } = planBuckets(accepted, {
    network,
    root,
    staying,
    active,
    previous: previous?.plan,
  });
  const { gatewaysByDefault = false } = seen;
  const { streams, buckets: streamBuckets } = planStreams(accepted, {
    gatewaysByDefault,
    usableSites: staying.size,
    previous: previous?.plan,
  });
  const { fields, strays } = planFields(accepted, streams, gatewaysByDefault);

  const content: Omit<Plan, 'epoch' | 'term'> = {
    format: 1,
    root,
    standby,
    lookup: { mode: spec.lookup, dhtCopies: spec.dhtCopies },
    routing: network.routing,
    links: network.links,
    sites: sites.map(({ name, spec, sighting }) => ({
      name,
      parent: parents[name] ?? null,
      state: sighting === 'overdue' ? 'joining' : sighting,
      cacheBytes: cacheBytesOf(spec),
      capacityBytes: bytesOf(spec.storage),
      ...(spec.coordinates && { coordinates: spec.coordinates }),
      ...seen.addressOf(name),
    })),
    ...nextMesh(network, active, previous?.plan),
    buckets: [...buckets, ...streamBuckets],
    keys: ofKind(accepted, 'FogKey')
      .map(({ metadata: { name }, spec: { buckets, createBuckets, streams } }) => ({
        name,
        credentials: seen.credentialsOf(name),
        buckets,
        createBuckets,
        ...(streams && { streams }),
      }))
      .filter(({ credentials }) => credentials.length > 0),
    ...(streams.length > 0 && { streams }),
    ...(fields.length > 0 && { fields }),
  };
  return {
    planned: { plan: numbered(content, previous?.plan), accepted },
    problems,
    warnings: [...rehomed, ...strays],
  };
}

function numbered(content: Omit<Plan, 'epoch' | 'term'>, previous: Plan | undefined): Plan {
  if (!previous) return { ...content, epoch: 1, term: 1 };
  const { epoch, term } = previous;
  if (isDeepStrictEqual({ ...content, epoch, term }, previous)) return previous;
  const sameKeepers = content.root === previous.root && content.standby === previous.standby;
  return { ...content, epoch: epoch + 1, term: sameKeepers ? term : epoch + 1 };
}
