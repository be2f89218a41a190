// What goes wrong in a trial. Each fault acts on the fog and says what it did, or nothing if it cannot happen now.
import { pick, type Random, shuffled } from '../runtime/random.ts';
import type { SimulatedFog } from './fog.ts';
import type { History, Loss } from './history.ts';
import type { Storage } from './machine.ts';
import { CALM } from './network.ts';
import { randomNetwork, randomSite } from './random-fog.ts';

const MAX_SKEW_MS = 600_000;
const AMPLE_BYTES = 2 ** 40;

type Fault = () => string | undefined;

export class Faults {
  /** Every site that has been in the fog. Links go on crossing one that has left. */
  readonly #everySite: string[];
  readonly #homes = new Map<string, Set<string>>();
  #backups = new Map<string, Storage>();
  /** The promises cover the loss of one site at a time, so there is one such fault between two audits. */
  #mayLose = true;
  #spare: string | undefined;

  constructor(
    private readonly fog: SimulatedFog,
    private readonly random: Random,
    private readonly history: History,
    spare: string,
  ) {
    this.#everySite = fog.sites;
    this.#spare = spare;
  }

  strike(): string | undefined {
    this.#noteHomes();
    const common = [
      this.#crash,
      this.#crash,
      this.#restart,
      this.#restart,
      this.#isolate,
      this.#split,
      this.#oneWay,
      this.#heal,
      this.#heal,
      this.#storm,
    ];
    const rare = [this.#skew, this.#relink, this.#fillDisk, this.#join, this.#drain, this.#lose, this.#lose];
    return pick(this.random, this.random() < 0.65 ? common : rare)();
  }

  /** Mends everything but the clocks. */
  end(): void {
    this.#heal();
    this.#restart();
    for (const { storage } of this.fog.machines.values()) storage.disk.totalBytes = AMPLE_BYTES;
  }

  /** Call when the fog is at rest. */
  rearm(): void {
    this.#mayLose = true;
    this.#homes.clear();
    if (this.#backups.size === 0)
      this.#backups = new Map(this.fog.sites.map((site) => [site, this.fog.at(site).backUp()]));
  }

  /** The root, which has most to lose, is picked more often. */
  #victim(): string {
    return this.random() < 0.25 ? this.fog.plan.root : pick(this.random, this.fog.sites);
  }

  #noteHomes(): void {
    for (const { name, home } of this.fog.plan.buckets) {
      if (home) this.#homes.set(home, (this.#homes.get(home) ?? new Set()).add(name));
    }
  }

  readonly #crash: Fault = () => {
    const machine = this.fog.at(this.#victim());
    machine.crash();
    if (this.random() < 0.5)
      this.fog.scheduler.after(
        this.random() * 500,
        () => this.fog.machines.has(machine.site) && machine.start(),
      );
    return `crash ${machine.site}`;
  };

  readonly #restart: Fault = () => {
    for (const machine of this.fog.machines.values()) machine.start();
    return 'start every site';
  };

  readonly #isolate: Fault = () => {
    const site = this.#victim();
    this.fog.isolate(site);
    return `isolate ${site}`;
  };

  readonly #split: Fault = () => {
    const sites = shuffled(this.random, this.fog.sites);
    const [side, rest] = [sites.slice(0, sites.length >> 1), sites.slice(sites.length >> 1)];
    this.fog.network.block(side, rest);
    this.fog.network.block(rest, side);
    return `part ${side} from ${rest}`;
  };

  readonly #oneWay: Fault = () => {
    const [site, others] = [[this.#victim()], this.fog.sites.filter(() => this.random() < 0.7)];
    const [from, to] = this.random() < 0.5 ? [site, others] : [others, site];
    this.fog.network.block(from, to);
    return `drop what ${from} send to ${to}`;
  };

  readonly #heal: Fault = () => {
    this.fog.heal();
    this.fog.network.weather = CALM;
    return 'heal the network';
  };

  readonly #storm: Fault = () => {
    const { random } = this;
    this.fog.network.weather = {
      loss: 0.15 * random(),
      duplication: 0.3 * random(),
      lateness: 0.5 * random(),
    };
    return 'lose, repeat and reorder messages';
  };

  readonly #skew: Fault = () => {
    const machine = this.fog.at(this.#victim());
    machine.skewMs = Math.round((2 * this.random() - 1) * MAX_SKEW_MS);
    return `set the clock of ${machine.site} off by ${machine.skewMs} ms`;
  };

  readonly #relink: Fault = () => {
    this.fog.apply(randomNetwork(this.random, this.#everySite));
    return 'change every link';
  };

  readonly #fillDisk: Fault = () => {
    const { site, storage } = this.fog.at(this.#victim());
    storage.disk.totalBytes = 0;
    return `fill the disk of ${site}`;
  };

  readonly #join: Fault = () => {
    const site = this.#spare;
    if (!site) return undefined;
    this.#spare = undefined;
    this.#everySite.push(site);
    this.fog.apply(randomNetwork(this.random, this.#everySite), randomSite(this.random, site));
    return `add ${site}`;
  };

  readonly #drain: Fault = () => {
    if (this.fog.sites.length <= 3 || !this.#mayLose) return undefined;
    this.#mayLose = false;
    const site = this.#victim();
    this.fog.draining.add(site);
    return `drain ${site}`;
  };

  readonly #lose: Fault = () => {
    const { fog, history } = this;
    if (!this.#mayLose) return undefined;
    this.#mayLose = false;
    const site = this.#victim();
    const backup = this.#backups.get(site);
    const ways: Loss['how'][] = [
      'wiped',
      ...(backup ? (['restored'] as const) : []),
      ...(fog.sites.length > 3 ? (['removed'] as const) : []),
    ];
    const how = pick(this.random, ways);
    history.happenings.push({
      kind: 'loss',
      site,
      how,
      homeOf: [...(this.#homes.get(site) ?? [])],
      end: history.now(),
    });
    if (how === 'removed') fog.remove(site);
    else if (backup && how === 'restored') void fog.at(site).restore(backup);
    else fog.at(site).wipe();
    return `${site} is ${how}`;
  };
}
