// The control loop of a local fog: from wishes and what the sites report to a plan, and from the plan to
// running sites and shaped paths. It does for `up` what the operator does in Kubernetes.
import { availableParallelism } from 'node:os';
import { isDeepStrictEqual } from 'node:util';
import { type Couriers, type Destination, startCouriers } from '../operator/couriers.ts';
import { issueCertificate } from '../peer/certificates.ts';
import { type KeyRing, nextKeyRing } from '../resources/credentials.ts';
import { secondsOf } from '../resources/kinds/fields.ts';
import type { FogSite } from '../resources/kinds/site.ts';
import { linksAmong } from '../resources/links.ts';
import type { Path } from '../resources/paths.ts';
import type { LookupMode, Plan, PlannedSite } from '../resources/plan.ts';
import { nextPlan } from '../resources/planner.ts';
import {
  describeProblem,
  makeResource,
  networkSpecOf,
  ofKind,
  type Resource,
} from '../resources/resource.ts';
import type { SiteStatus } from '../resources/site-status.ts';
import { SiteTracker } from '../resources/tracker.ts';
import { eachLimited } from '../runtime/concurrency.ts';
import { siteClient } from '../site/client.ts';
import type { Network } from '../topology/network.ts';
import type { Backend } from './backend.ts';
import { faultsAmong } from './faults.ts';
import type { Memory } from './memory.ts';
import { newsOf } from './news.ts';
import { type Faults, NO_FAULTS, shapePaths } from './shaping.ts';
import { deleting, siteNamesOf } from './wishes.ts';

/** Sites are polled faster while someone waits for one to join or leave. */
const POLL_MS = { steady: 1000, changing: 250 };
export const POLL_TIMEOUT_MS = 3000;

export interface SteeringOptions {
  memory: Memory;
  backend: Backend;
  /** Whether a site that does not say has a sensor gateway. */
  gateways?: boolean | undefined;
  signal: AbortSignal;
  note(message: string): void;
}

/** Calls to `step` and `start` must not overlap. */
export class Steering {
  faults: Faults = NO_FAULTS;
  /** Overrides the FogNetwork's, for this run only. */
  lookup: LookupMode | undefined;
  warnings: string[] = [];

  readonly #tracker: SiteTracker;
  readonly #couriers: Couriers<Destination & { url: string }>;
  /** What each site was last started with. A site that has been killed is not started again. */
  readonly #launched = new Map<string, string>();
  readonly #views = new WeakMap<Plan, Map<string, Plan>>();
  /** The plan whose paths are shaped, and which may therefore be handed out. */
  #published: Plan | undefined;
  #paths: Path[] = [];
  /** What they were made from. Routing every pair anew at each step would hold this thread up. */
  #shaped: { network: Network; faults: Faults } | undefined;

  constructor(private readonly options: SteeringOptions) {
    const { memory, signal } = options;
    const { planned } = memory.state;
    // Addresses differ from run to run, and only a new epoch makes a site drop the plan that it saved.
    if (planned) planned.plan = { ...planned.plan, epoch: planned.plan.epoch + 1 };
    this.#tracker = new SiteTracker(planned?.plan);
    this.#couriers = startCouriers({
      connect: ({ url }, signal) =>
        siteClient({ url, token: memory.state.token, timeoutMs: POLL_TIMEOUT_MS, signal }),
      planFor: ({ site }) => this.#published && this.#viewOf(this.#published, site),
      intervalMs: () => (this.#published?.sites.some(isChanging) ? POLL_MS.changing : POLL_MS.steady),
      onReport: () => {},
      // A site holds a plan that we did not make. Ours goes on from it, in a later epoch and term.
      onRival: (rival) => {
        const { plan, accepted = [] } = memory.state.planned ?? {};
        const epoch = Math.max(rival.epoch, plan?.epoch ?? 0) + 1;
        memory.state.planned = { plan: { ...rival, epoch, term: epoch }, accepted };
      },
      signal,
    });
  }

  /** The planned sites, and the links that are emulated between them. */
  get network(): Network {
    const { wishes, planned } = this.options.memory.state;
    const { links, routing, emulate = true } = networkSpecOf(wishes.resources);
    const names = planned?.plan.sites.map(({ name }) => name) ?? [];
    const sites = names.map((name) => ({ name }));
    return { sites, links: emulate ? linksAmong(new Set(names), links) : [], routing };
  }

  async step(): Promise<void> {
    const { memory, backend } = this.options;
    const before = memory.state.planned?.plan;
    const plan = this.#replan();
    const names = plan.sites.map(({ name }) => name);
    const sites = ofKind(memory.state.wishes.resources, 'FogSite');
    const due = sites.filter((site) => this.#launched.get(site.metadata.name) !== processesOf(site));
    for (const { metadata, spec } of due) memory.slotsOf(metadata.name, spec.nodes);
    // No site may see an epoch that a later run could hand out again.
    await memory.save();
    if (before && this.#published) for (const line of newsOf(before, plan)) this.options.note(line);

    for (const { name } of before?.sites.filter(({ name }) => !names.includes(name)) ?? []) {
      this.#launched.delete(name);
      await backend.remove(name);
    }
    await this.#shape(names);
    this.#published = plan;
    this.#dispatch(names);
    await eachLimited(due, 2 * availableParallelism(), (site) => this.start(site)).finally(() =>
      this.#dispatch(names),
    );
  }

  async start(site: FogSite): Promise<void> {
    const { memory, backend, signal } = this.options;
    const { authority, token } = memory.state;
    const { name } = site.metadata;
    signal.throwIfAborted();
    if (!this.#published) throw new RangeError('there is no plan yet');
    this.#launched.set(name, processesOf(site));
    const plan = this.#viewOf(this.#published, name);
    const tls = { ...(await issueCertificate(authority, name)), ca: authority.cert };
    const gateway = site.spec.gateway ?? this.options.gateways ?? false;
    await backend.start({ site, plan, tls, token, gateway, slots: memory.slotsOf(name, site.spec.nodes) });
  }

  #replan(): Plan {
    const { state } = this.options.memory;
    const statuses = siteNamesOf(state.wishes.resources).flatMap((name) => this.#statusesOf(name));
    for (const name of state.wishes.draining) {
      const reports = this.#statusesOf(name);
      const isDone = ({ drain, epoch }: SiteStatus): boolean =>
        !!drain?.done && epoch === this.#published?.epoch;
      if (reports.length > 0 && reports.every(isDone)) {
        state.wishes = deleting(state.wishes, [{ kind: 'FogSite', name }], true).wishes;
      }
    }
    const { resources, draining } = state.wishes;
    const graceMs = 1000 * secondsOf(networkSpecOf(resources).failoverGrace);
    this.#tracker.observe({
      nowMs: performance.now(),
      graceMs,
      sites: siteNamesOf(resources),
      draining,
      statuses,
    });
    const held = new Map(state.rings);
    state.rings = ofKind(resources, 'FogKey').map(({ metadata: { name }, spec }): [string, KeyRing] => [
      name,
      nextKeyRing(held.get(name), spec, Date.now()),
    ]);
    const { planned, problems, warnings } = nextPlan(this.#overridden(resources), state.planned, {
      stateOf: (site) => this.#tracker.stateOf(site),
      addressOf: () => ({ peer: '', dns: '' }),
      credentialsOf: (key) => new Map(state.rings).get(key)?.credentials ?? [],
      measured: this.#tracker.measured(),
      gatewaysByDefault: this.options.gateways,
    });
    if (!planned) throw new RangeError('the resources give no plan');
    state.planned = planned;
    this.warnings = [...problems, ...warnings].map(describeProblem);
    return planned.plan;
  }

  #overridden(resources: Resource[]): Resource[] {
    if (!this.lookup) return resources;
    const network = ofKind(resources, 'FogNetwork')[0] ?? makeResource('FogNetwork', 'fog', {});
    const others = resources.filter((resource) => resource !== network);
    return [{ ...network, spec: { ...network.spec, lookup: this.lookup } }, ...others];
  }

  async #shape(names: string[]): Promise<void> {
    this.faults = faultsAmong(names, this.faults);
    const { network, faults } = this;
    if (isDeepStrictEqual({ network, faults }, this.#shaped)) return;
    const paths = shapePaths(network, faults);
    if (!isDeepStrictEqual(paths, this.#paths)) await this.options.backend.shape(paths);
    this.#paths = paths;
    this.#shaped = { network, faults };
  }

  /** An isolated site hears nothing from us either, as in a real partition. */
  #dispatch(names: string[]): void {
    const reachable = names.filter((name) => !this.faults.isolated.includes(name));
    this.#couriers.dispatch(
      reachable.flatMap((site) =>
        this.options.backend
          .nodesOf(site)
          .filter(({ pid }) => pid !== null)
          .map(({ api, pid }) => ({ id: `${site}/${pid}`, site, url: api, external: false })),
      ),
    );
  }

  #statusesOf(site: string): SiteStatus[] {
    return this.#couriers.reports(site).flatMap(({ status }) => status ?? []);
  }

  /** The plan with the addresses at which `reader` reaches the others. */
  #viewOf(plan: Plan, reader: string): Plan {
    const views = this.#views.get(plan) ?? new Map<string, Plan>();
    const view = views.get(reader) ?? {
      ...plan,
      sites: plan.sites.map((site) => ({ ...site, ...this.options.backend.addressOf(reader, site.name) })),
    };
    this.#views.set(plan, views.set(reader, view));
    return view;
  }
}

/** The fields whose change starts or stops a process. */
function processesOf({ spec: { nodes, gateway, broker } }: FogSite): string {
  return JSON.stringify([nodes, gateway, broker]);
}

function isChanging({ state }: PlannedSite): boolean {
  return state === 'joining' || state === 'draining';
}
