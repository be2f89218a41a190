// One simulated site: storage that outlives a crash, and runs of the production core on top of it.
import * as z from 'zod';
import type { Hint } from '../location/hints.ts';
import { RESTORED } from '../location/state.ts';
import { type Core, type Observer, startCore, type World } from '../objects/core.ts';
import { method } from '../peer/peers.ts';
import { Switchboard } from '../peer/switchboard.ts';
import type { Plan } from '../resources/plan.ts';
import type { Clock } from '../runtime/clock.ts';
import type { Log } from '../runtime/log.ts';
import type { Random } from '../runtime/random.ts';
import { MemoryCatalogue } from '../store/memory-catalogue.ts';
import { MemoryDisk } from '../store/memory-disk.ts';
import { ONLY, Tables } from '../store/tables.ts';
import type { VirtualNetwork } from './network.ts';
import type { Scheduler } from './scheduler.ts';
import { slowCatalogue, slowDisk } from './storage.ts';

const START_OF_TIME_MS = Date.UTC(2030, 0, 1);
const WRITE_MS = 0.5;

/** Stands in for a DNS query. */
const RESOLVE = method('dns', z.string(), z.custom<Hint | undefined>());

const ignore = (): void => {};

export const NO_OBSERVER: Observer = { lookup: ignore, transfer: ignore, eviction: ignore, damage: ignore };

export interface Surroundings extends Pick<World, 'retentionMs' | 'scrubEveryMs'> {
  scheduler: Scheduler;
  network: VirtualNetwork;
  random: Random;
  logFor(site: string): Log;
  observer: Observer;
  planAt(site: string): Plan | undefined;
}

export interface Storage {
  catalogue: MemoryCatalogue;
  disk: MemoryDisk;
}

const memberships = new WeakMap<Plan, Set<string>>();

/** Asked for each message, so it is worked out once for a plan. */
function sitesOf(plan: Plan | undefined): Set<string> {
  const sites = (plan && memberships.get(plan)) ?? new Set(plan?.sites.map(({ name }) => name));
  if (plan) memberships.set(plan, sites);
  return sites;
}

export class Crashed extends Error {}

export class Machine {
  storage: Storage = { catalogue: new MemoryCatalogue(), disk: new MemoryDisk() };
  /** How far the wall clock is ahead. */
  skewMs = 0;
  /** Defined once a run has started, until it crashes. */
  core: Core | undefined;
  /** Ends the calls that wait on the current run. Undefined while the site is down. */
  #waiters: Set<(error: Crashed) => void> | undefined;

  constructor(
    readonly site: string,
    public plan: Plan,
    private readonly around: Surroundings,
  ) {}

  get isRunning(): boolean {
    return this.#waiters !== undefined;
  }

  /** Reads and writes the catalogue behind the site's back. */
  get tables(): Tables {
    return new Tables(this.storage.catalogue);
  }

  start(): void {
    if (this.isRunning) return;
    const { site, around } = this;
    const { scheduler, network, random } = around;
    const waiters = new Set<(error: Crashed) => void>();
    this.#waiters = waiters;
    const isRunning = (): boolean => this.#waiters === waiters;
    const bootMs = scheduler.nowMs;
    const clock: Clock = {
      wallMs: () => START_OF_TIME_MS + Math.floor(scheduler.nowMs + this.skewMs),
      monotonicMs: () => scheduler.nowMs - bootMs,
      after: (delayMs, action) => scheduler.after(delayMs, () => isRunning() && action()),
    };
    const pause = (): Promise<void> => new Promise((resolve) => clock.after(random() * WRITE_MS, resolve));
    const log = around.logFor(site);
    const accepts = (to: string): boolean => sitesOf(around.planAt(to)).has(site);
    const peers = new Switchboard({
      site,
      clock,
      log,
      transport: network.transport(site, isRunning, accepts),
    });
    const world: World = {
      site,
      clock,
      random,
      log,
      peers,
      observer: around.observer,
      retentionMs: around.retentionMs,
      scrubEveryMs: around.scrubEveryMs,
      catalogue: slowCatalogue(this.storage.catalogue, pause),
      disk: slowDisk(this.storage.disk, pause),
      resolve: (server, name, timeoutMs) => peers.call(server, RESOLVE, name, { timeoutMs }),
    };
    void startCore(world, this.plan).then((core) => {
      if (!isRunning()) return;
      peers.handle(RESOLVE, core.hints);
      network.attach(site, peers);
      this.core = core;
      if (core.plan() !== this.plan) core.setPlan(this.plan);
    });
  }

  setPlan(plan: Plan): void {
    if (plan.epoch <= this.plan.epoch) return;
    this.plan = plan;
    this.core?.setPlan(plan);
  }

  /** Rejects with `Crashed` if the site is down, or goes down before the call ends. */
  call<T>(action: (core: Core) => Promise<T>): Promise<T> {
    const [core, waiters] = [this.core, this.#waiters];
    if (!core || !waiters) return Promise.reject(new Crashed(`${this.site} is down`));
    return new Promise((resolve, reject) => {
      waiters.add(reject);
      action(core)
        .then(resolve, reject)
        .finally(() => waiters.delete(reject));
    });
  }

  /** A power cut. */
  crash(): void {
    for (const reject of this.#waiters ?? []) reject(new Crashed(`${this.site} crashed`));
    this.#waiters = undefined;
    this.core = undefined;
    this.around.network.detach(this.site);
    this.storage.disk.losePower();
  }

  wipe(): void {
    this.crash();
    this.storage = { catalogue: new MemoryCatalogue(), disk: new MemoryDisk() };
  }

  backUp(): Storage {
    return { catalogue: this.storage.catalogue.clone(), disk: this.storage.disk.clone() };
  }

  /** Unless `declared`, the site is not told that its disk has gone back. */
  async restore(backup: Storage, { declared = true } = {}): Promise<void> {
    this.crash();
    this.storage = { catalogue: backup.catalogue.clone(), disk: backup.disk.clone() };
    if (declared) await this.tables.transact((tx) => tx.put(RESTORED, ONLY, true));
  }
}
