// Feeds the planner with the resources and with what the sites report, and saves its answer before anyone sees it.
import { API_VERSION, secondsOf } from '../../resources/kinds/fields.ts';
import type { Plan } from '../../resources/plan.ts';
import { nextPlan } from '../../resources/planner.ts';
import { type Kind, networkSpecOf, siteSpecsOf } from '../../resources/resource.ts';
import type { SiteStatus } from '../../resources/site-status.ts';
import { SiteTracker } from '../../resources/tracker.ts';
import { someOf } from '../../topology/wording.ts';
import { addressOf } from '../addresses.ts';
import type { Cluster } from '../cluster.ts';
import type { Custom } from '../custom-resources.ts';
import { digestOf } from '../kube/ensure.ts';
import type { Secret } from '../kube/kinds.ts';
import { type Memory, memorySecret, planSecret } from '../memory.ts';
import { nameOf } from '../names.ts';
import { type Decision, decide } from './decision.ts';
import { nextRings } from './keys.ts';
import { standingOf } from './membership.ts';

/** How long a fog that is being declared again waits for the rest of the sites whose volumes were kept. */
const REUNION_MS = 15_000;

type Named = Custom & { kind: Kind };

export class Planning {
  readonly #cluster: Cluster;
  readonly #statusesOf: (site: string) => SiteStatus[];
  #memory: Memory;
  #tracker: SiteTracker;
  #rival: Plan | undefined;
  #reunionEndsAtMs: number | undefined;
  #last: { inputs: string; decision: Decision; secrets: Secret[] } | undefined;

  constructor(cluster: Cluster, memory: Memory, statusesOf: (site: string) => SiteStatus[]) {
    this.#cluster = cluster;
    this.#statusesOf = statusesOf;
    this.#memory = memory;
    this.#tracker = new SiteTracker(memory.planned?.plan);
  }

  /** A site holds a plan that ours does not descend from. The next round goes above it. */
  noteRival(plan: Plan): void {
    if (plan.epoch >= (this.#rival?.epoch ?? 0)) this.#rival = plan;
  }

  /** Gives the same object as before if nothing that it rests on has changed. */
  async round(nowMs: number): Promise<Decision> {
    const cluster = this.#cluster;
    const resources = this.#resources();
    const { memory: start, awaited } = this.#startingPoint(nowMs);
    const members = start.shelved ? [] : this.#observe(start, nowMs);
    const rings = nextRings(cluster, start.rings, Date.now());
    const previous = start.planned;
    const specs = siteSpecsOf(previous?.accepted ?? []);
    const addresses = new Map(
      members.map((name) => {
        const former = previous?.plan.sites.find((site) => site.name === name);
        return [name, addressOf(cluster, name, specs.get(name), former)];
      }),
    );
    const measured = networkSpecOf(previous?.accepted ?? []).links.length > 0 ? [] : this.#tracker.measured();
    const inputs = digestOf([
      resources.map(({ metadata }) => [metadata.uid, metadata.generation]),
      members.map((name) => [name, this.#tracker.stateOf(name), addresses.get(name)]),
      [rings, measured, awaited, start.shelved, previous?.plan.epoch],
    ]);

    let next = this.#last;
    if (next?.inputs !== inputs) {
      const outcome = nextPlan(
        resources
          .filter(({ kind, metadata }) =>
            kind === 'FogSite' ? addresses.has(metadata.name) : !metadata.deletionTimestamp,
          )
          .map(({ kind, metadata, spec }) => ({ apiVersion: API_VERSION, kind, metadata, spec })),
        previous,
        {
          stateOf: (site) => this.#tracker.stateOf(site),
          addressOf: (site) => addresses.get(site) ?? { peer: '', dns: '' },
          credentialsOf: (key) => rings.find((owned) => owned.key === key)?.ring.credentials ?? [],
          measured,
          gatewaysByDefault: cluster.settings.gateway.enabled,
        },
      );
      const memory = { planned: outcome.planned, rings, shelved: start.shelved };
      const { problems, warnings } = outcome;
      const waitingFor = describeWait(awaited, members);
      const decision = decide({ memory, resources, problems, warnings, waitingFor }, next?.decision);
      next = { inputs, decision, secrets: [memorySecret(memory), planSecret(memory)] };
    }
    for (const secret of next.secrets) await cluster.ensure(cluster.secrets, secret);
    this.#last = next;
    this.#memory = next.decision.memory;
    return next.decision;
  }

  #resources(): Named[] {
    const { networks, sites, buckets, keys, streams } = this.#cluster;
    return [networks, sites, buckets, keys, streams].flatMap((mirror) =>
      mirror.all().map((resource) => ({ ...resource, kind: mirror.kind.kind as Kind })),
    );
  }

  /** The memory that this round builds on, and the sites that it waits for. */
  #startingPoint(nowMs: number): { memory: Memory; awaited: string[] } {
    const memory = this.#aboveRival(this.#memory);
    const plan = memory.planned?.plan;
    const present = this.#cluster.sites
      .all()
      .filter(({ metadata }) => !metadata.deletionTimestamp)
      .map(({ metadata }) => metadata.name);
    // With every site deleted there is nowhere to drain to. The data stays on the volumes.
    if (plan && present.length === 0) {
      this.#reunionEndsAtMs = undefined;
      return { memory: { ...memory, planned: { plan, accepted: [] }, shelved: true }, awaited: [] };
    }
    if (!plan || !memory.shelved) return { memory, awaited: [] };

    // To the planner, a site that is applied a moment after the others would have been removed by force.
    const kept = plan.sites
      .map(({ name }) => name)
      .filter((name) => this.#cluster.claims.get(nameOf('site', name)));
    const awaited = kept.filter((name) => !present.includes(name));
    this.#reunionEndsAtMs ??= nowMs + REUNION_MS;
    if (awaited.length > 0 && nowMs < this.#reunionEndsAtMs) return { memory, awaited };
    const planned = awaited.length < kept.length ? memory.planned : undefined;
    this.#tracker = new SiteTracker(planned?.plan);
    return { memory: { ...memory, planned, shelved: false }, awaited: [] };
  }

  #aboveRival(memory: Memory): Memory {
    const [rival, ours] = [this.#rival, memory.planned];
    this.#rival = undefined;
    if (!rival || !ours) return memory;
    const epoch = Math.max(rival.epoch, ours.plan.epoch) + 1;
    // The sites' own root holds the index, so it stays the root if it can.
    const theirsLeads =
      rival.epoch >= ours.plan.epoch && ours.plan.sites.some(({ name }) => name === rival.root);
    const plan = { ...(theirsLeads ? rival : ours.plan), epoch, term: epoch };
    this.#cluster.log.warn(
      { ours: ours.plan.epoch, theirs: rival.epoch },
      'a site holds a later plan; going above it',
    );
    this.#tracker = new SiteTracker(plan);
    return { ...memory, planned: { plan, accepted: ours.accepted } };
  }

  /** Tells the tracker what the sites report, and gives the sites that are still members. */
  #observe({ planned }: Memory, nowMs: number): string[] {
    const states = new Map(planned?.plan.sites.map(({ name, state }) => [name, state]));
    const members = this.#cluster.sites
      .all()
      .map(({ metadata, status }) => {
        const statuses = this.#statusesOf(metadata.name);
        // If our state was lost in the middle of a drain, the resource still remembers.
        const state = planned ? states.get(metadata.name) : status?.state;
        return { name: metadata.name, statuses, standing: standingOf(metadata, state, statuses) };
      })
      .filter(({ standing }) => standing !== 'gone');
    this.#tracker.observe({
      nowMs,
      graceMs: 1000 * secondsOf(networkSpecOf(planned?.accepted ?? []).failoverGrace),
      sites: members.map(({ name }) => name).filter((name) => states.has(name)),
      draining: members.filter(({ standing }) => standing === 'draining').map(({ name }) => name),
      statuses: members.flatMap(({ statuses }) => statuses),
    });
    return members.map(({ name }) => name);
  }
}

function describeWait(awaited: string[], members: string[]): string {
  if (awaited.length > 0) return `waiting a moment for ${someOf(awaited)}, whose volumes were kept`;
  return members.length > 0
    ? 'waiting for a FogNetwork and a FogSite that are accepted'
    : 'the fog has no FogSite';
}
