// Checks resources against each other. A bad one is replaced by its last good version, or left out,
// so that one mistake cannot hold up a failover or a revocation.
import { isDeepStrictEqual } from 'node:util';
import { connectedParts, describeParts } from '../topology/parts.ts';
import { counted, quoted, someOf } from '../topology/wording.ts';
import type { FogBucket } from './kinds/bucket.ts';
import type { FogNetwork } from './kinds/network.ts';
import { describeNeed, sitesNeeded } from './kinds/placement.ts';
import { type FogSite, usesRedis } from './kinds/site.ts';
import type { SensorStream } from './kinds/stream.ts';
import { endsOf, linksAmong, pairOf } from './links.ts';
import {
  idOf,
  isProblem,
  type Manifest,
  networkSpecOf,
  ofKind,
  type Problem,
  parseResource,
  problemWith,
  type Resource,
} from './resource.ts';

export interface Admission {
  accepted: Resource[];
  problems: Problem[];
}

type Check<R> = (resource: R, before: R | undefined) => Problem | undefined;

/** `lastGood` is what the call before accepted. */
export function admit(manifests: readonly Manifest[], lastGood: readonly Resource[] = []): Admission {
  const problems: Problem[] = [];
  const before = new Map(lastGood.map((resource) => [idOf(resource), resource]));
  const refuse = <R extends Resource>(manifest: Manifest, problem: Problem): R[] => {
    problems.push(problem);
    const former = before.get(idOf(manifest));
    return former ? [former as R] : [];
  };
  const passing = <R extends Resource>(resources: R[], check: Check<R>): R[] =>
    resources.flatMap((resource) => {
      const problem = check(resource, before.get(idOf(resource)) as R | undefined);
      return problem ? refuse<R>(resource, problem) : [resource];
    });

  const parsed = distinct(manifests, before, problems).flatMap((manifest) => {
    const outcome = parseResource(manifest);
    return isProblem(outcome) ? refuse(manifest, outcome) : [outcome];
  });
  const declared = passing(ofKind(parsed, 'FogSite'), checkSite);
  // Links must keep these together. A newcomer that they do not reach is refused by itself.
  const settled = declared.filter((site) => before.has(idOf(site)));
  const networks = passing(ofKind(parsed, 'FogNetwork'), (network, former) =>
    checkNetwork(network, former, namesOf(declared), namesOf(settled.length > 0 ? settled : declared)),
  );
  const linked = linkedSites(networks, namesOf(declared), namesOf(settled));
  const sites = passing(declared, (site) =>
    linked.has(site.metadata.name)
      ? undefined
      : problemWith(site, 'Disconnected', 'no link joins it to the other sites; add one to the FogNetwork'),
  );
  const buckets = passing(ofKind(parsed, 'FogBucket'), (bucket, former) =>
    checkBucket(bucket, former, namesOf(sites)),
  );
  const streams = passing(ofKind(parsed, 'SensorStream'), (stream, former) =>
    // Without a number of its own, a stream takes as many copies as there is room for.
    isDeepStrictEqual(stream, former) || !(stream.spec.placement.copies || stream.spec.redundancy)
      ? undefined
      : checkRoom(stream, sites.length),
  );
  return { accepted: [...networks, ...sites, ...buckets, ...ofKind(parsed, 'FogKey'), ...streams], problems };
}

/** In name order, with one of each name and one FogNetwork: the one in use, if it is still there. */
function distinct(
  manifests: readonly Manifest[],
  before: Map<string, Resource>,
  problems: Problem[],
): Manifest[] {
  const sorted = manifests.toSorted((a, b) => Number(idOf(a) > idOf(b)) - Number(idOf(a) < idOf(b)));
  const networks = sorted.filter(({ kind }) => kind === 'FogNetwork');
  const network = networks.find((manifest) => before.has(idOf(manifest))) ?? networks[0];
  return sorted.filter((manifest, index) => {
    const preceding = sorted[index - 1];
    let message: string | undefined;
    if (preceding && idOf(preceding) === idOf(manifest)) message = 'it is declared twice';
    else if (network && manifest.kind === 'FogNetwork' && manifest !== network) {
      message = `a fog has one FogNetwork, and this one has ${quoted(network.metadata.name)}`;
    }
    if (message) problems.push(problemWith(manifest, 'Duplicate', message));
    return !message;
  });
}

function checkSite(site: FogSite, before: FogSite | undefined): Problem | undefined {
  if (!before || usesRedis(site.spec) === usesRedis(before.spec)) return undefined;
  const [from, to] = usesRedis(site.spec) ? ['LMDB', 'Redis'] : ['Redis', 'LMDB'];
  const message = `its catalogue cannot move from ${from} to ${to}; add a new site, then remove this one`;
  return problemWith(site, 'Immutable', message);
}

/** Links may go on naming a site that has been removed. */
function checkNetwork(
  network: FogNetwork,
  before: FogNetwork | undefined,
  sites: Set<string>,
  mustJoin: Set<string>,
): Problem | undefined {
  const { links, root } = network.spec;
  if (root !== undefined && root !== before?.spec.root && !sites.has(root))
    return unknownSites(network, 'root', [root]);
  if (links.length === 0) return undefined;
  const formerEnds = endsOf(before?.spec.links ?? []);
  const unknown = [...endsOf(links)].filter((name) => !sites.has(name) && !formerEnds.has(name));
  if (unknown.length > 0) return unknownSites(network, 'links', unknown);
  const pairs = links.map(pairOf).sort();
  const repeated = pairs.find((pair, index) => pair === pairs[index - 1]);
  if (repeated) return problemWith(network, 'Duplicate', `two links join ${repeated.replace(' ', ' and ')}`);
  const parts = partsOf([network], sites).filter((part) => part.some((name) => mustJoin.has(name)));
  return parts.length > 1 ? problemWith(network, 'Disconnected', describeParts(parts)) : undefined;
}

function checkBucket(
  bucket: FogBucket,
  before: FogBucket | undefined,
  sites: Set<string>,
): Problem | undefined {
  if (isDeepStrictEqual(bucket, before)) return undefined;
  const { home, allowedSites } = bucket.spec;
  const known = new Set([...sites, before?.spec.home, ...(before?.spec.allowedSites ?? [])]);
  if (home !== undefined && !known.has(home)) return unknownSites(bucket, 'home', [home]);
  const unknown = allowedSites?.filter((name) => !known.has(name)) ?? [];
  if (unknown.length > 0) return unknownSites(bucket, 'allowedSites', unknown);
  if (home === undefined && before?.spec.home !== undefined) {
    return problemWith(bucket, 'Immutable', 'a homed bucket cannot become global');
  }
  const usable = allowedSites ? [...sites].filter((name) => allowedSites.includes(name)).length : sites.size;
  return checkRoom(bucket, usable);
}

function checkRoom(resource: FogBucket | SensorStream, usable: number): Problem | undefined {
  if (sitesNeeded(resource.spec) <= Math.max(1, usable)) return undefined;
  const message = `it asks for ${describeNeed(resource.spec)}, and can use only ${counted(usable, 'site')}`;
  return problemWith(resource, 'TooFewSites', message);
}

/** The sites already in the fog, and those that links join to them. */
function linkedSites(networks: FogNetwork[], sites: Set<string>, settled: Set<string>): Set<string> {
  if (networkSpecOf(networks).links.length === 0) return sites;
  const parts = partsOf(networks, sites);
  const main = parts.find((part) => part.some((name) => settled.has(name))) ?? parts[0] ?? [];
  return new Set([...settled, ...main]);
}

function partsOf(networks: FogNetwork[], sites: Set<string>): string[][] {
  const links = linksAmong(sites, networkSpecOf(networks).links);
  return connectedParts({ sites: [...sites].map((name) => ({ name })), links });
}

function unknownSites(resource: Resource, field: string, names: string[]): Problem {
  return problemWith(resource, 'UnknownSite', `spec.${field}: no FogSite is named ${someOf(names)}`);
}

function namesOf(sites: FogSite[]): Set<string> {
  return new Set(sites.map(({ metadata }) => metadata.name));
}
