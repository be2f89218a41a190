// Decides the next tree, root and standby. Moving a site makes it announce again, and a change of root or
// standby pauses listings, so each stays as it is unless there is a real reason.
import { isDeepStrictEqual } from 'node:util';
import { buildTree, joinAsLeaf, type TreeOptions } from '../topology/build-tree.ts';
import type { Link, Network } from '../topology/network.ts';
import { modelReads } from '../topology/read-model.ts';
import { Routes } from '../topology/routes.ts';
import type { Tree } from '../topology/tree.ts';
import { endsOf, pairOf } from './links.ts';
import type { Plan } from './plan.ts';

/** The share of modelled read time that a change must save. */
const WORTH = { newRoot: 0.15, remeasuredTree: 0.1, restoredTree: 0.01 };
const MODELLED_OBJECTS = 600;

export interface Situation {
  network: Network;
  options: Pick<TreeOptions, 'algorithm' | 'relaxation' | 'root'>;
  /** Whether the options differ from those of the previous plan. */
  newOptions: boolean;
  /** Whether the links were measured, and so drift. */
  measured: boolean;
  mobile: ReadonlySet<string>;
  /** Sites that are down, draining, or overdue. */
  unfit: ReadonlySet<string>;
  active: ReadonlySet<string>;
}

export interface Arrangement extends Tree {
  standby: string | null;
}

export function nextTree(situation: Situation, previous: Plan | undefined): Arrangement {
  const { network, mobile, unfit, active } = situation;
  const names = network.sites.map(({ name }) => name);
  // Nothing rests on a plan that no site has been seen to run, nor on one whose sites have all gone.
  const isBinding = previous?.sites.some(({ name, state }) => state !== 'joining' && names.includes(name));
  // A fog that has not started is planned afresh whenever its sites or links change.
  const isBlank = !isBinding && active.size === 0 && unfit.size === 0;
  const fit = names.filter((name) => !mobile.has(name) && !unfit.has(name));
  // A site that has been seen up is preferred as the root and as the standby.
  const proven = fit.filter((name) => active.has(name));
  const candidates = proven.length > 0 ? proven : fit;
  const leaves = names.filter((name) => !fit.includes(name));
  // A new fog's sites come up in any order, so there the root that is asked for need not have been up yet.
  const asked = fit.find(
    (name) => name === situation.options.root && (active.has(name) || !isBinding || name === previous?.root),
  );
  const build = (root = asked): Tree => {
    const unproven = root === undefined && previous ? fit.filter((name) => !candidates.includes(name)) : [];
    return buildTree(network, { ...situation.options, leaves: [...leaves, ...unproven], root });
  };
  const stillFit = (name: string | null | undefined): string | undefined => fit.find((site) => site === name);
  // With no fit site, a keeper that may return is still the best root.
  const lastResort = fit.length === 0 ? names.find((name) => name === previous?.root) : undefined;
  const root = stillFit(previous?.root) ?? stillFit(previous?.standby) ?? lastResort;

  let tree: Tree;
  if (!previous || root === undefined) tree = build();
  else if (isBlank && !sameSitesAndLinks(network, previous)) tree = build();
  else if (root !== previous.root) tree = build(root);
  else if (asked !== undefined && asked !== root && isDue(asked, situation, previous)) tree = build();
  else tree = revise(situation, previous, leaves, build);

  const others = (sites: (string | undefined)[]): string[] =>
    sites.filter((name): name is string => name !== undefined && name !== tree.root);
  const keepers = isBlank ? [] : others([stillFit(previous?.root), stillFit(previous?.standby)]);
  const spare = others(previous && !isBlank ? candidates : fit);
  return { ...tree, standby: keepers[0] ?? nearest(network, tree.root, spare) ?? null };
}

export function nearest(network: Network, to: string, among: readonly string[]): string | undefined {
  const routes = new Routes(network);
  return among.toSorted((a, b) => routes.rttMs(to, a) - routes.rttMs(to, b) || (a < b ? -1 : 1))[0];
}

/** The root moves when the options change, or when the site that they ask for first comes up. Not at its return. */
function isDue(asked: string, { active, newOptions }: Situation, previous: Plan): boolean {
  const hasBeenUp = previous.sites.some(({ name, state }) => name === asked && state !== 'joining');
  return active.has(asked) && (newOptions || !hasBeenUp);
}

/** The tree of a fog whose root is still fit. */
function revise(
  situation: Situation,
  previous: Plan,
  leaves: string[],
  build: (root?: string) => Tree,
): Tree {
  const { network, mobile, measured, newOptions } = situation;
  const names = new Set(network.sites.map(({ name }) => name));
  const staying = previous.sites.filter(({ name }) => names.has(name));
  const formerlyLinked = endsOf(previous.links);
  const isSettled = (name: string): boolean =>
    names.has(name) && formerlyLinked.has(name) && !mobile.has(name);
  const betweenSettled = ({ from, to }: Link): boolean => isSettled(from) && isSettled(to);
  const relinked = digest(network.links, betweenSettled) !== digest(previous.links, betweenSettled);
  const readMs = (tree: Tree): number => modelReads(network, tree, { objects: MODELLED_OBJECTS }).forwardedMs;
  const better = (current: Tree, rival: Tree, worth: number): Tree =>
    !isDeepStrictEqual(current, rival) && readMs(rival) < (1 - worth) * readMs(current) ? rival : current;

  if (previous.links.length === 0 && network.links.length > 0) return build();
  if (newOptions || (relinked && !measured)) return better(build(previous.root), build(), WORTH.newRoot);
  const isOrphan = (parent: string | null): boolean =>
    parent !== null && (!names.has(parent) || (leaves.includes(parent) && parent !== previous.root));
  if (staying.some(({ parent }) => isOrphan(parent))) return build(previous.root);

  const parents = new Set(staying.map(({ parent }) => parent));
  const hasMoved = (name: string): boolean => {
    if (isSettled(name) || parents.has(name) || name === previous.root) return false;
    const own = ({ from, to }: Link): boolean => from === name || to === name;
    return digest(network.links, own) !== digest(previous.links, own);
  };
  const kept = staying.filter(({ name }) => !hasMoved(name));
  const base: Tree = {
    root: previous.root,
    parents: Object.fromEntries(kept.map((s) => [s.name, s.parent])),
  };
  // A site that has never been up must not come between another and the root.
  const barred = [...names].filter((name) => leaves.includes(name) || !situation.active.has(name));
  const tree = [...names].reduce((grown, name) => joinAsLeaf(grown, network, name, { leaves: barred }), base);

  if (relinked) {
    return better(tree, better(build(previous.root), build(), WORTH.newRoot), WORTH.remeasuredTree);
  }
  const isBack = staying.some(({ name, state }) => state === 'down' && !leaves.includes(name));
  return isBack ? better(tree, build(previous.root), WORTH.restoredTree) : tree;
}

function sameSitesAndLinks({ sites, links }: Network, plan: Plan): boolean {
  const all = (): boolean => true;
  const namesOf = (list: { name: string }[]): string => list.map(({ name }) => name).join();
  return namesOf(sites) === namesOf(plan.sites) && digest(links, all) === digest(plan.links, all);
}

/** Equal for two sets of links that give the same round trips. */
function digest(links: readonly Link[], counts: (link: Link) => boolean): string {
  return links
    .filter(counts)
    .map((link) => `${pairOf(link)} ${link.rttMs}`)
    .sort()
    .join();
}
