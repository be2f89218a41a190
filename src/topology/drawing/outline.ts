// The tree as indented text.
import { formatTable } from '../../runtime/report/table.ts';
import type { Routes } from '../routes.ts';
import { childrenBySite, type Tree } from '../tree.ts';

/** One line for each site, with the round trips to its parent and to the root. */
export function outlineTree(tree: Tree, routes: Routes): string {
  const children = childrenBySite(tree);
  const rows = [[tree.root, '-', '-']];
  const addChildren = (parent: string, indent: string): void => {
    const sites = children.get(parent) ?? [];
    for (const site of sites) {
      const isLast = site === sites.at(-1);
      const roundTrips = [parent, tree.root].map((other) => formatMs(routes.rttMs(site, other)));
      rows.push([`${indent}${isLast ? '└─ ' : '├─ '}${site}`, ...roundTrips]);
      addChildren(site, `${indent}${isLast ? '   ' : '│  '}`);
    }
  };
  addChildren(tree.root, '');
  return formatTable(['SITE', 'RTT TO PARENT', 'RTT TO ROOT'], rows);
}

/** A dash stands for a round trip that is not known. */
export function formatMs(ms: number): string {
  return Number.isFinite(ms) ? `${ms.toFixed(1)} ms` : '-';
}
