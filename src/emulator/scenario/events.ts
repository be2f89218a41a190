// Turns a scenario's events into commands for a fog, and tries each on paper, so that a mistake shows before the run.
import { admit } from '../../resources/admit.ts';
import { pairOf } from '../../resources/links.ts';
import { networkOf } from '../../resources/load.ts';
import {
  describeProblem,
  idOf,
  makeResource,
  networkSpecOf,
  ofKind,
  type Resource,
} from '../../resources/resource.ts';
import { toResource } from '../../resources/yaml.ts';
import { UserError } from '../../runtime/errors.ts';
import { someOf } from '../../topology/wording.ts';
import type { Fault } from '../commands.ts';
import { sitesNamedBy, withFault } from '../faults.ts';
import { unknownSite } from '../fog-file.ts';
import { NO_FAULTS } from '../shaping.ts';
import { applying, siteNamesOf } from '../wishes.ts';
import type { EventEntry } from './schema.ts';

export type Event = { atMs: number; what: string } & ({ fault: Fault } | { apply: Resource[] });

/** `resources` are those in force when the event comes. */
export function eventOf(entry: EventEntry, resources: Resource[]): Event {
  const { at: atMs, link, apply } = entry;
  if (link) {
    const { from, to, ...settings } = link;
    const changes = Object.entries(settings).map(([name, value]) => `${name} ${value}`);
    return { atMs, what: `link ${from}–${to}: ${changes.join(', ')}`, apply: [withLink(resources, link)] };
  }
  if (apply) {
    const given = apply.map(toResource);
    return { atMs, what: `apply ${someOf(given.map(idOf), 3)}`, apply: given };
  }
  const fault = faultOf(entry);
  const named = sitesNamedBy(fault);
  requireSites(named, siteNamesOf(resources));
  // Only for its refusals, such as that of a partition with one side.
  withFault(NO_FAULTS, fault, networkOf(resources));
  return { atMs, what: `${fault.type} ${named.join('between' in fault ? '–' : ', ')}`.trim(), fault };
}

/** The resources once `given` have been applied. Throws if a fog would refuse them. */
export function afterApplying(resources: Resource[], given: Resource[]): Resource[] {
  const after = applying({ resources, draining: [] }, given).wishes.resources;
  const [problem] = admit(after, resources).problems;
  if (problem) throw new UserError(describeProblem(problem));
  return after;
}

/** The FogNetwork, with these fields of its spec replaced. */
export function networkWith(resources: Resource[], changes: Record<string, unknown>): Resource {
  const network = ofKind(resources, 'FogNetwork')[0] ?? makeResource('FogNetwork', 'fog', {});
  return toResource({ ...network, spec: { ...network.spec, ...changes } });
}

export function requireSites(named: readonly string[], names: readonly string[]): void {
  const stranger = named.find((name) => !names.includes(name));
  if (stranger !== undefined) throw unknownSite(stranger, names);
}

/** A link that is there keeps the settings that the event leaves out. Any other is added. */
function withLink(resources: Resource[], change: { from: string; to: string }): Resource {
  const { links } = networkSpecOf(resources);
  const former = links.find((link) => pairOf(link) === pairOf(change));
  return networkWith(resources, {
    links: former
      ? links.map((link) => (link === former ? { ...link, ...change } : link))
      : [...links, change],
  });
}

function faultOf({ cut, mend, isolate, partition, kill, start }: EventEntry): Fault {
  if (cut) return { type: 'cut', between: cut };
  if (mend) return { type: 'mend', between: mend };
  if (isolate) return { type: 'isolate', site: isolate };
  if (partition) return { type: 'partition', sites: partition };
  if (kill) return { type: 'kill', site: kill };
  return start ? { type: 'start', site: start } : { type: 'heal' };
}
