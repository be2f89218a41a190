// Local search for the tree with the least modelled read time. Its effort is counted in steps, never
// in seconds, so every machine finds the same tree.
import { at, NO_SITE, TIE_MS } from './graph.ts';
import { ForwardedReads, type RoundTrips, sampleWorkload, type Visits } from './workload.ts';

const TUNING_SEED = 1;
/** A site tries this many of its nearest sites as its parent, and its ancestors. */
const NEARBY_PARENTS = 16;
/** A change is dropped as soon as the objects replayed so far show a loss of this many standard errors. */
const HOPELESS_ERRORS = 1.5;
const OBJECTS_BETWEEN_CHECKS = 24;

/** Sites and their new parents. */
type Change = [site: number, parent: number][];

interface Problem {
  mayBeParent(site: number): boolean;
  workload: Visits[];
  /** For each site, the objects that visit it. */
  objectsAt: number[][];
  nearby: number[][];
  reads: ForwardedReads;
  maxSteps: number;
}

/** Improves each start in turn, the best first, until the steps run out. Never worse than the best start. */
export function tune(
  rtts: RoundTrips,
  starts: Int32Array[],
  mayBeParent: Problem['mayBeParent'],
): Int32Array {
  const problem = describe(rtts, mayBeParent);
  const byTime = (a: Search, b: Search): number => a.totalMs - b.totalMs;
  const searches = starts.map((start) => new Search(problem, start)).sort(byTime);
  for (const search of searches) search.descend();
  return at(searches.sort(byTime), 0).parents;
}

function describe(rtts: RoundTrips, mayBeParent: Problem['mayBeParent']): Problem {
  const count = rtts.length;
  const sites = [...rtts.keys()];
  // A large network has many sites to an object, so it needs more objects to see each site often.
  const workload = sampleWorkload(count, Math.min(150 * count, 4000 + 20 * count), TUNING_SEED);
  const objectsAt = sites.map((): number[] => []);
  workload.forEach((visits, object) => {
    for (const site of visits) at(objectsAt, site).push(object);
  });
  const nearby = rtts.map((fromSite, site) =>
    sites
      .filter((other) => other !== site && mayBeParent(other))
      .sort((a, b) => (fromSite[a] as number) - (fromSite[b] as number))
      .slice(0, NEARBY_PARENTS),
  );
  const maxSteps = Math.min(5e5 * count, 3e8);
  return { mayBeParent, workload, objectsAt, nearby, reads: new ForwardedReads(rtts), maxSteps };
}

class Search {
  parents: Int32Array;
  totalMs: number;
  readonly #problem: Problem;
  readonly #objectMs: Float64Array;

  constructor(problem: Problem, start: Int32Array) {
    this.#problem = problem;
    this.parents = start;
    this.#objectMs = Float64Array.from(problem.workload, (visits) => problem.reads.totalMs(start, visits));
    this.totalMs = this.#objectMs.reduce((sum, ms) => sum + ms, 0);
  }

  /** Goes round the sites until none can be improved. */
  descend(): void {
    const { reads, maxSteps } = this.#problem;
    const count = this.parents.length;
    for (let site = 0, idle = 0; idle < count && reads.steps < maxSteps; site = (site + 1) % count) {
      const beforeMs = this.totalMs;
      this.#move(site);
      this.#promote(site);
      idle = this.totalMs < beforeMs ? 0 : idle + 1;
    }
  }

  /** Tries the site, with its subtree, under other parents. */
  #move(site: number): void {
    if (this.parents[site] === NO_SITE) return;
    const objects = this.#objectsBelow(site);
    const candidates = new Set([...at(this.#problem.nearby, site), ...this.#ancestors(site)]);
    for (const parent of candidates) {
      if (parent === this.parents[site] || this.#ancestors(parent).includes(site)) continue;
      this.#keepIfBetter([[site, parent]], objects);
    }
  }

  /** Tries the site in its parent's place, first alone and then taking over its siblings. */
  #promote(site: number): void {
    const parent = at(this.parents, site);
    if (parent === NO_SITE || !this.#problem.mayBeParent(site)) return;
    const grandparent = at(this.parents, parent);
    // The root stays central. Reads alone would move it to the edge, but it also answers listings and misses.
    if (grandparent === NO_SITE) return;
    const objects = this.#objectsBelow(parent);
    const rotation: Change = [
      [site, grandparent],
      [parent, site],
    ];
    if (this.#keepIfBetter(rotation, objects)) return;
    const siblings = this.#children(parent).filter((other) => other !== site);
    if (siblings.length === 0) return;
    this.#keepIfBetter([...rotation, ...siblings.map((other): Change[number] => [other, site])], objects);
  }

  /** `objects` must hold every object whose reads the change can alter. */
  #keepIfBetter(change: Change, objects: number[]): boolean {
    const { workload, reads } = this.#problem;
    const parents = this.parents.slice();
    for (const [site, parent] of change) parents[site] = parent;
    const timesMs: number[] = [];
    let lossMs = 0;
    let squares = 0;
    for (const object of objects) {
      const ms = reads.totalMs(parents, workload[object] as Visits);
      const differenceMs = ms - (this.#objectMs[object] as number);
      lossMs += differenceMs;
      squares += differenceMs ** 2;
      const isCheckDue = timesMs.push(ms) % OBJECTS_BETWEEN_CHECKS === 0;
      if (isCheckDue && lossMs > HOPELESS_ERRORS * Math.sqrt(squares) + TIE_MS) return false;
    }
    if (lossMs > -TIE_MS * objects.length - TIE_MS) return false;
    objects.forEach((object, index) => {
      this.#objectMs[object] = at(timesMs, index);
    });
    this.parents = parents;
    this.totalMs += lossMs;
    return true;
  }

  /** The objects that visit the subtree, in the workload's order, which is random. */
  #objectsBelow(top: number): number[] {
    const isBelow = new Uint8Array(this.#objectMs.length);
    const subtree = [top];
    for (const site of subtree) {
      subtree.push(...this.#children(site));
      for (const object of at(this.#problem.objectsAt, site)) isBelow[object] = 1;
    }
    const objects: number[] = [];
    for (let object = isBelow.indexOf(1); object >= 0; object = isBelow.indexOf(1, object + 1)) {
      objects.push(object);
    }
    return objects;
  }

  #children(parent: number): number[] {
    const children: number[] = [];
    for (let site = this.parents.indexOf(parent); site >= 0; site = this.parents.indexOf(parent, site + 1)) {
      children.push(site);
    }
    return children;
  }

  #ancestors(site: number): number[] {
    const above: number[] = [];
    for (let next = at(this.parents, site); next !== NO_SITE; next = at(this.parents, next)) above.push(next);
    return above;
  }
}
