// Writes the status of every resource whose status has changed, and tells of each turn in an event.
import { isDeepStrictEqual } from 'node:util';
import { eachLimited } from '../../runtime/concurrency.ts';
import type { Cluster } from '../cluster.ts';
import { conditionsFrom, type Verdict } from '../conditions.ts';
import type { Custom } from '../custom-resources.ts';
import type { Mirror } from '../kube/mirror.ts';
import { findBucket, findKey } from './bucket-and-key.ts';
import { findNetwork } from './network.ts';
import { findSite } from './site.ts';
import { findStream } from './stream.ts';
import type { Finding, Survey } from './survey.ts';

const WRITES_AT_ONCE = 8;

export async function writeStatuses(cluster: Cluster, survey: Survey): Promise<void> {
  const sites = new Map(cluster.sites.all().map(({ metadata: { name } }) => [name, findSite(survey, name)]));
  const failures: unknown[] = [];

  function writeAll<T extends Custom>(
    mirror: Mirror<T>,
    find: (name: string) => Finding<object> | undefined,
  ) {
    // A spec that the planner has not seen yet keeps its old status, with the old generation.
    const judged = mirror
      .all()
      .filter(({ metadata }) => survey.decision.judged.get(metadata.uid) === metadata.generation);
    return eachLimited(judged, WRITES_AT_ONCE, async (resource) => {
      const finding = find(resource.metadata.name);
      if (finding)
        await writeStatus(cluster, mirror, resource, finding).catch((error) => failures.push(error));
    });
  }

  const awaitsItsTurn = (site: string): boolean =>
    survey.decision.positions.has(site) && !survey.provisioned.has(site);
  await writeAll(cluster.sites, (name) => (awaitsItsTurn(name) ? undefined : sites.get(name)));
  await writeAll(cluster.keys, (name) => findKey(survey, name));
  await writeAll(cluster.buckets, (name) => findBucket(survey, name));
  await writeAll(cluster.streams, (name) => findStream(survey, name));
  await writeAll(cluster.networks, (name) => findNetwork(survey, name, sites));
  if (failures.length > 0) throw failures[0];
}

async function writeStatus<T extends Custom>(
  { api, record }: Pick<Cluster, 'api' | 'record'>,
  mirror: Mirror<T>,
  resource: T,
  { fields, verdicts }: Finding<object>,
): Promise<void> {
  const { name, generation: observedGeneration = 0 } = resource.metadata;
  const before = resource.status?.conditions ?? [];
  const conditions = conditionsFrom(verdicts, before, observedGeneration, Date.now());
  // Through JSON, which drops what is undefined.
  const status = JSON.parse(JSON.stringify({ ...fields, observedGeneration, conditions }));
  if (isDeepStrictEqual(status, resource.status)) return;
  mirror.wrote(await api.applyStatus(mirror.kind, name, status));

  const isNews = ({ type, reason, alarming }: Verdict): boolean =>
    before.find((condition) => condition.type === type)?.reason !== reason &&
    (alarming || ['Serving', 'InForce', 'Draining', 'Growing'].includes(reason));
  for (const { alarming, reason, message } of verdicts.filter(isNews))
    record(mirror.kind, resource, { type: alarming ? 'Warning' : 'Normal', reason, message });
}
