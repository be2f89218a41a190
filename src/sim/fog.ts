// A whole fog in one process: simulated sites, steered by the same planner and tracker as a live one.
import type { Observer, World } from '../objects/core.ts';
import { endsOf } from '../resources/links.ts';
import type { Plan } from '../resources/plan.ts';
import { nextPlan, type Planned } from '../resources/planner.ts';
import { describeProblem, idOf, networkSpecOf, type Resource } from '../resources/resource.ts';
import type { SiteStatus } from '../resources/site-status.ts';
import { SiteTracker } from '../resources/tracker.ts';
import { orUndefined } from '../runtime/concurrency.ts';
import { type Log, silentLog } from '../runtime/log.ts';
import { type Random, seededRandom } from '../runtime/random.ts';
import { Routes } from '../topology/routes.ts';
import { Machine, NO_OBSERVER } from './machine.ts';
import { VirtualNetwork } from './network.ts';
import { Scheduler } from './scheduler.ts';

const POLL_MS = 1_000;
const SETTLE_POLL_MS = 200;
const SETTLE_LIMIT_MS = 120_000;

export interface FogOptions extends Pick<World, 'retentionMs' | 'scrubEveryMs'> {
  seed: number;
  resources: Resource[];
  /** How long a site may be silent before the tree is rebuilt without it. Default: for ever. */
  graceMs?: number;
  /** The longest that a new plan takes to reach a site. */
  planDelayMs?: number;
  observer?: Partial<Observer>;
  logFor?(site: string): Log;
}

/** Links go on crossing a site that has left. */
function routesOf(resources: readonly Resource[]): Routes {
  const { links, routing } = networkSpecOf(resources);
  return new Routes({ sites: [...endsOf(links)].map((name) => ({ name })), links, routing });
}

export class SimulatedFog {
  readonly scheduler = new Scheduler();
  readonly random: Random;
  readonly network: VirtualNetwork;
  readonly machines = new Map<string, Machine>();
  /** Sites that the operator cannot reach. */
  readonly unmanaged = new Set<string>();
  readonly draining = new Set<string>();
  readonly #tracker = new SiteTracker();
  #resources: Resource[];
  #planned: Planned | undefined;
  #plannedStates = '';

  constructor(private readonly options: FogOptions) {
    this.random = seededRandom(options.seed);
    this.#resources = options.resources;
    this.network = new VirtualNetwork(this.scheduler, this.random, routesOf(options.resources));
    this.#replan();
    void this.#steer();
  }

  get plan(): Plan {
    return this.#planned?.plan as Plan;
  }

  get sites(): string[] {
    return [...this.machines.keys()];
  }

  at(site: string): Machine {
    const machine = this.machines.get(site);
    if (!machine) throw new RangeError(`there is no site named ${site}`);
    return machine;
  }

  apply(...resources: Resource[]): void {
    const replaced = new Set(resources.map(idOf));
    this.#resources = [...this.#resources.filter((resource) => !replaced.has(idOf(resource))), ...resources];
    if (resources.some(({ kind }) => kind === 'FogNetwork')) this.network.routes = routesOf(this.#resources);
    this.#replan();
  }

  /** Takes a site out at once, with whatever it holds. To drain it first, add it to `draining`. */
  remove(site: string): void {
    this.at(site).crash();
    this.machines.delete(site);
    this.draining.delete(site);
    this.#resources = this.#resources.filter(
      ({ kind, metadata }) => kind !== 'FogSite' || metadata.name !== site,
    );
    this.#replan();
  }

  /** Cuts sites off from the others and from the operator. */
  isolate(...sites: string[]): void {
    const others = this.sites.filter((site) => !sites.includes(site));
    this.network.block(sites, others);
    this.network.block(others, sites);
    for (const site of sites) this.unmanaged.add(site);
  }

  heal(): void {
    this.network.heal();
    this.unmanaged.clear();
  }

  /** Waits until every site has the plan, hears its peers and has nothing left to send. */
  async settle(): Promise<void> {
    const deadlineMs = this.scheduler.nowMs + SETTLE_LIMIT_MS;
    for (let unrest = await this.#unrest(); unrest; unrest = await this.#unrest()) {
      if (this.scheduler.nowMs > deadlineMs) throw new Error(`the fog does not settle: ${unrest}`);
      await this.scheduler.sleep(SETTLE_POLL_MS);
    }
  }

  async #unrest(): Promise<string | undefined> {
    const { epoch, root, sites, buckets } = this.plan;
    const absent = sites.find(({ state }) => state !== 'active');
    if (absent) return `${absent.name} is ${absent.state}`;
    for (const machine of this.machines.values()) {
      const status = await orUndefined(machine.call((core) => core.status()));
      const { site } = machine;
      if (status?.epoch !== epoch) return `${site} does not have the plan`;
      if (status.reconciling) return `${site} is reconciling`;
      if (site === root && !status.authority) return `${site} does not have the root's authority`;
      if (status.outboxDepth > 0) return `${site} has a backlog in its outbox`;
      if (status.peers.some(({ reachable }) => !reachable)) return `${site} does not hear all of its peers`;
      const lacking = buckets.find(
        ({ name, home }) => !status.buckets.some((bucket) => bucket.name === name && bucket.home === home),
      );
      if (lacking) return `${site} does not know the bucket ${lacking.name} as planned`;
    }
    return undefined;
  }

  /** The operator's loop. */
  async #steer(): Promise<never> {
    const { scheduler } = this;
    for (;;) {
      const statuses: SiteStatus[] = [];
      for (const machine of this.machines.values()) {
        if (!this.unmanaged.has(machine.site))
          void orUndefined(machine.call(async (core) => statuses.push(await core.status())));
      }
      await scheduler.sleep(POLL_MS);
      const graceMs = this.options.graceMs ?? Number.POSITIVE_INFINITY;
      this.#tracker.observe({
        nowMs: scheduler.nowMs,
        graceMs,
        sites: this.sites,
        draining: [...this.draining],
        statuses,
      });
      for (const { site, drain, epoch } of statuses)
        if (drain?.done && epoch === this.plan.epoch && this.machines.has(site)) this.remove(site);
      if (this.#states() === this.#plannedStates) this.#deliver();
      else this.#replan();
    }
  }

  #states(): string {
    return this.sites.map((site) => this.#tracker.stateOf(site)).join();
  }

  #replan(): void {
    const { planned, problems } = nextPlan(this.#resources, this.#planned, {
      stateOf: (site) => this.#tracker.stateOf(site),
      addressOf: (site) => ({ peer: site, dns: site }),
      credentialsOf: () => [],
    });
    if (problems.length > 0 || !planned)
      throw new Error(problems.map(describeProblem).join('; ') || 'the fog has no sites');
    this.#planned = planned;
    for (const { name } of planned.plan.sites) if (!this.machines.has(name)) this.#add(name);
    this.#plannedStates = this.#states();
    this.#deliver();
  }

  #add(site: string): void {
    const { retentionMs, scrubEveryMs, logFor = () => silentLog } = this.options;
    const { scheduler, network, random } = this;
    const observer = { ...NO_OBSERVER, ...this.options.observer };
    const planAt = (other: string): Plan | undefined => this.machines.get(other)?.plan;
    const machine = new Machine(site, this.plan, {
      scheduler,
      network,
      random,
      logFor,
      observer,
      planAt,
      retentionMs,
      scrubEveryMs,
    });
    this.machines.set(site, machine);
    machine.start();
  }

  #deliver(): void {
    const { plan } = this;
    for (const machine of this.machines.values()) {
      if (machine.plan.epoch === plan.epoch) continue;
      this.scheduler.after(this.random() * (this.options.planDelayMs ?? 0), () => {
        if (machine.core && !this.unmanaged.has(machine.site)) machine.setPlan(plan);
      });
    }
  }
}
