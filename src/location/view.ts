// A plan as seen from one site: who is above it, who is near it, and who decides.
import type { Plan, PlannedBucket, PlannedSite } from '../resources/plan.ts';
import { Routes } from '../topology/routes.ts';
import { ancestors, childrenBySite, type Tree } from '../topology/tree.ts';
import { objectHash } from './names.ts';

/** Stands in for a round trip that the plan does not give. */
const UNKNOWN_RTT_MS = 100;

/** What does not depend on the site, so that simulated sites can share it. */
interface Shape {
  sites: Map<string, PlannedSite>;
  tree: Tree;
  children: Map<string, string[]>;
  routes: Routes;
}

const shapes = new WeakMap<Plan, Shape>();

function shapeOf(plan: Plan): Shape {
  const tree = {
    root: plan.root,
    parents: Object.fromEntries(plan.sites.map((site) => [site.name, site.parent])),
  };
  const sites = new Map(plan.sites.map((site) => [site.name, site]));
  const shape = { sites, tree, children: childrenBySite(tree), routes: new Routes(plan) };
  shapes.set(plan, shape);
  return shape;
}

export class View {
  readonly #shape: Shape;
  #reachMs: number | undefined;
  #subtree: Set<string> | undefined;
  /** Every site but this one. */
  readonly others: string[];
  /** This site's parent first, the root last. */
  readonly ancestors: string[];
  /** The sites that keep the index of global buckets: the root, then its standby. */
  readonly keepers: string[];
  /** A majority of these gives the root its authority. */
  readonly voters: string[];

  constructor(
    readonly plan: Plan,
    readonly self: string,
  ) {
    this.#shape = shapes.get(plan) ?? shapeOf(plan);
    this.others = plan.sites.map(({ name }) => name).filter((name) => name !== self);
    this.ancestors = ancestors(this.#shape.tree, self);
    this.keepers = plan.standby === null ? [plan.root] : [plan.root, plan.standby];
    this.voters = plan.sites
      .filter(({ name, state }) => state !== 'joining' || name === plan.root)
      .map(({ name }) => name);
  }

  get isRoot(): boolean {
    return this.plan.root === this.self;
  }

  /** The round trip to the furthest site. */
  get reachMs(): number {
    this.#reachMs ??= Math.max(0, ...this.others.map((other) => this.rttMs(this.self, other)));
    return this.#reachMs;
  }

  get isKeeper(): boolean {
    return this.keepers.includes(this.self);
  }

  site(name: string): PlannedSite | undefined {
    return this.#shape.sites.get(name);
  }

  /** Whether the site is in the fog and is not being removed. */
  isStaying(name: string): boolean {
    const state = this.site(name)?.state;
    return state !== undefined && state !== 'draining';
  }

  childrenOf(site: string): string[] {
    return this.#shape.children.get(site) ?? [];
  }

  /** Whether `site` is this one or below it. */
  covers(site: string): boolean {
    if (!this.#subtree) {
      this.#subtree = new Set([this.self]);
      for (const member of this.#subtree)
        for (const child of this.childrenOf(member)) this.#subtree.add(child);
    }
    return this.#subtree.has(site);
  }

  isMajority(sites: readonly string[]): boolean {
    const agreeing = new Set(sites);
    return 2 * this.voters.filter((voter) => agreeing.has(voter)).length > this.voters.length;
  }

  rttMs(a: string, b: string): number {
    const rttMs = this.#shape.routes.rttMs(a, b);
    return Number.isFinite(rttMs) ? rttMs : UNKNOWN_RTT_MS;
  }

  /** Nearest to `from` first. Every site gets the same order. */
  byDistance(sites: readonly string[], from = this.self): string[] {
    return sites.toSorted((a, b) => this.rttMs(from, a) - this.rttMs(from, b) || (a < b ? -1 : 1));
  }

  declared(bucketName: string): PlannedBucket | undefined {
    return this.plan.buckets.find(({ name }) => name === bucketName);
  }

  /** Whether the bucket's bytes may be stored at `site`. */
  allows(bucketName: string, site: string): boolean {
    return this.declared(bucketName)?.allowedSites?.includes(site) ?? true;
  }

  /** The sites that keep an object's record in the `dht` mode, and none in the others. */
  dhtSites(id: string): string[] {
    const { lookup, sites } = this.plan;
    if (lookup.mode !== 'dht') return [];
    const hash = objectHash(id);
    const ranked = sites.map(({ name }) => ({ name, rank: objectHash(`${hash}/${name}`) }));
    ranked.sort((a, b) => (a.rank < b.rank ? -1 : 1));
    return ranked.slice(0, lookup.dhtCopies).map(({ name }) => name);
  }
}
