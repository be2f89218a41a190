// The connected parts of a network. A fog needs there to be one.
import { UserError } from '../runtime/errors.ts';
import type { Warn } from './draft.ts';
import type { Link } from './network.ts';
import { counted, someOf } from './wording.ts';

interface Linked {
  sites: { name: string }[];
  links: Pick<Link, 'from' | 'to'>[];
}

/** The sites of each part, the largest part first. */
export function connectedParts({ sites, links }: Linked): string[][] {
  const neighbours = new Map(sites.map(({ name }): [string, string[]] => [name, []]));
  for (const { from, to } of links) {
    neighbours.get(from)?.push(to);
    neighbours.get(to)?.push(from);
  }
  const unseen = new Set([...neighbours.keys()].sort());
  const parts: string[][] = [];
  for (const first of unseen) {
    unseen.delete(first);
    const part = [first];
    for (const site of part) part.push(...(neighbours.get(site) ?? []).filter((next) => unseen.delete(next)));
    parts.push(part.sort());
  }
  return parts.sort((a, b) => b.length - a.length);
}

export function describeParts(parts: string[][]): string {
  const described = someOf(parts.map((part) => `${counted(part.length, 'site')} (${someOf(part, 4)})`));
  return `the network is disconnected, in ${parts.length} parts: ${described}`;
}

/** Refuses a network in several parts, or with `keepLargest` cuts it down to the largest. */
export function connected<T extends Linked>(network: T, keepLargest: boolean, warn: Warn): T {
  const parts = connectedParts(network);
  const [largest, ...others] = parts;
  if (others.length === 0) return network;
  if (!keepLargest) throw new UserError(`${describeParts(parts)}; link them, or pass --keep-largest`);
  const dropped = others.flat();
  warn(
    `kept the largest of ${parts.length} parts, and left out ${counted(dropped.length, 'site')}: ${someOf(dropped)}`,
  );
  const kept = new Set(largest);
  return {
    ...network,
    sites: network.sites.filter(({ name }) => kept.has(name)),
    links: network.links.filter(({ from }) => kept.has(from)),
  };
}
