// What the user has asked of a local fog, and how `apply`, `delete` and an edited topology change that. All pure.
import { isDeepStrictEqual } from 'node:util';
import { endsOf, linksAmong } from '../resources/links.ts';
import { nearest } from '../resources/next-tree.ts';
import {
  idOf,
  type Kind,
  makeResource,
  networkSpecOf,
  ofKind,
  type Resource,
} from '../resources/resource.ts';
import { UserError } from '../runtime/errors.ts';
import type { Link } from '../topology/network.ts';
import { Routes } from '../topology/routes.ts';
import { quoted, someOf } from '../topology/wording.ts';
import { OWN_KEY_NAME } from './fog-file.ts';

/** The key in `fog.json`. */
export const OWN_KEY = makeResource('FogKey', OWN_KEY_NAME, {
  buckets: [{ name: '*', access: 'read-write' }],
  createBuckets: true,
});

export interface Wishes {
  resources: Resource[];
  /** Sites that are still among the resources, and go once their data has moved. */
  draining: string[];
}

export interface Reference {
  kind: Kind;
  name: string;
}

export interface Change extends Reference {
  outcome: 'created' | 'configured' | 'unchanged' | 'deleted' | 'draining';
}

export interface Edit {
  wishes: Wishes;
  changes: Change[];
}

export const FIRST_WISHES: Wishes = { resources: [OWN_KEY], draining: [] };

/** A fog has one FogNetwork, so any replaces it, whatever its name. Applying a draining site keeps it. */
export function applying(wishes: Wishes, given: readonly Resource[]): Edit {
  const byId = new Map(wishes.resources.map((resource) => [placeOf(resource), resource]));
  const repeated = given.find(
    (resource, index) => given.findIndex((other) => placeOf(other) === placeOf(resource)) < index,
  );
  if (repeated) throw new UserError(`${placeOf(repeated)} is declared twice`);
  const changes = given.map((resource): Change => {
    const before = byId.get(placeOf(resource));
    const { kind, metadata } = resource;
    byId.set(placeOf(resource), { ...resource, metadata: before?.metadata ?? metadata });
    const isKept = kind === 'FogSite' && wishes.draining.includes(metadata.name);
    const isSame = !isKept && isDeepStrictEqual(before?.spec, resource.spec);
    return { kind, name: metadata.name, outcome: before ? (isSame ? 'unchanged' : 'configured') : 'created' };
  });
  const draining = wishes.draining.filter((name) => !siteNamesOf(given).includes(name));
  return { wishes: { resources: [...byId.values()], draining }, changes };
}

/** A site is drained first, unless `force`. */
export function deleting(wishes: Wishes, references: readonly Reference[], force: boolean): Edit {
  let { resources, draining } = wishes;
  const changes = references.map(({ kind, name }): Change => {
    const ofThatKind = ofKind(resources, kind);
    const target = ofThatKind.find(({ metadata }) => metadata.name === name);
    if (!target) {
      const names = ofThatKind.map(({ metadata }) => metadata.name);
      throw new UserError(
        `no ${kind} is named ${quoted(name)}${names.length > 0 ? `; there are ${someOf(names, 12)}` : ''}`,
      );
    }
    if (idOf(target) === idOf(OWN_KEY))
      throw new UserError(`${name} is the key in fog.json: it can be rotated, not deleted`);
    const drains = kind === 'FogSite' && !force;
    if (kind === 'FogSite') draining = draining.filter((site) => site !== name);
    if (drains) draining = [...draining, name];
    else resources = resources.filter((resource) => resource !== target);
    return { kind, name, outcome: drains ? 'draining' : 'deleted' };
  });
  if (siteNamesOf(resources).every((name) => draining.includes(name))) {
    throw new UserError('that would leave the fog with no site');
  }
  return { wishes: { resources, draining }, changes };
}

/** Takes what has changed in the topology file since the last run, so that later `apply` and `delete` still hold. */
export function following(
  wishes: Wishes,
  formerFile: readonly Resource[],
  file: readonly Resource[],
): Wishes {
  const edited = file.filter((resource) => !formerFile.some((former) => isDeepStrictEqual(former, resource)));
  const linked = endsOf(networkSpecOf(edited).links);
  // New links may name a site of the file that was deleted since. It comes back.
  const present = siteNamesOf(wishes.resources);
  const revived = ofKind(file, 'FogSite').filter(
    (site) =>
      linked.has(site.metadata.name) && !present.includes(site.metadata.name) && !edited.includes(site),
  );
  const applied = applying(wishes, [...edited, ...revived]).wishes;
  const isIn = (resources: readonly Resource[], place: string): boolean =>
    resources.some((one) => placeOf(one) === place);
  const dropped = applied.resources
    .filter((resource) => isIn(formerFile, placeOf(resource)) && !isIn([...file, OWN_KEY], placeOf(resource)))
    .map(({ kind, metadata }) => ({ kind, name: metadata.name }));
  return keepingLinked(deleting(applied, dropped, false).wishes, wishes);
}

export function siteNamesOf(resources: readonly Resource[]): string[] {
  return ofKind(resources, 'FogSite').map(({ metadata }) => metadata.name);
}

/** A site that the new links leave out, such as one that must drain, stays tied to its nearest neighbour. */
function keepingLinked(wishes: Wishes, before: Wishes): Wishes {
  const { links } = networkSpecOf(wishes.resources);
  const linked = endsOf(links);
  const names = siteNamesOf(before.resources);
  const formerSpec = networkSpecOf(before.resources);
  const former = {
    sites: names.map((name) => ({ name })),
    links: linksAmong(new Set(names), formerSpec.links),
    routing: formerSpec.routing,
  };
  const anchors = names.filter((name) => linked.has(name));
  const ties = names.flatMap((from): Link[] => {
    const to = linked.has(from) ? undefined : nearest(former, from, anchors);
    if (to === undefined) return [];
    const rttMs = new Routes(former).rttMs(from, to);
    return [{ from, to, rttMs: Number.isFinite(rttMs) ? rttMs : 0 }];
  });
  const resources = wishes.resources.map((resource) =>
    resource.kind === 'FogNetwork'
      ? { ...resource, spec: { ...resource.spec, links: [...links, ...ties] } }
      : resource,
  );
  return { ...wishes, resources };
}

function placeOf(resource: Resource): string {
  return resource.kind === 'FogNetwork' ? 'the FogNetwork' : idOf(resource);
}
