// The tree as an SVG picture, over the network's links and a map where the sites have coordinates.
import {
  element,
  HEADING_PX,
  INK,
  MUTED_INK,
  PALETTE,
  page,
  text,
  textWidthPx,
  tooltip,
} from '../../runtime/report/svg.ts';
import { placeSites } from '../geography.ts';
import type { Network } from '../network.ts';
import { Routes } from '../routes.ts';
import { ancestors, parentOf, type Tree } from '../tree.ts';
import { Labels, type Spot } from './labels.ts';
import { depthLayout, FOOTER_PX, LABEL_PX, mapLayout, type Point } from './layout.ts';
import { formatMs } from './outline.ts';

const LINK_STYLE = { stroke: '#9aa5b1', 'stroke-width': 0.8, 'stroke-dasharray': '3 3' };
const RTT_LABEL_PX = 10;
/** With more sites than this, round trips are left to the tooltips. */
const MAX_SITES_WITH_RTTS = 50;

interface Mark {
  site: string;
  point: Point;
  /** The sites in its subtree. */
  size: number;
  /** Each branch from the root has its own. */
  colour: string;
  parent?: { site: string; point: Point; rtt: string };
}

export function drawTree(network: Network, tree: Tree, heading: { title: string; subtitle: string }): string {
  const places = placeSites(network.sites, network.links);
  const isMap = places.size === network.sites.length;
  const { points, backdrop, ...size } = isMap ? mapLayout(places) : depthLayout(tree);
  const pointOf = (site: string): Point => points.get(site) as Point;
  const marks = markSites(tree, new Routes(network), pointOf);
  // Measured pairs would cover the page, and say nothing of where the cables are.
  const cables = isMap && network.routing === 'shortest' ? network.links : [];
  const height = size.heightPx - HEADING_PX - FOOTER_PX;
  const labels = new Labels(
    { x: size.widthPx / 2, y: HEADING_PX + height / 2, width: size.widthPx, height },
    [...points.values()],
    marks.flatMap(({ point, parent }): [Point, Point][] => (parent ? [[point, parent.point]] : [])),
  );
  return page(
    { ...heading, ...size },
    ...backdrop,
    element('g', LINK_STYLE, ...cables.map(({ from, to }) => line(pointOf(from), pointOf(to)))),
    element('g', { 'stroke-linecap': 'round' }, ...marks.flatMap(branch)),
    ...marks.map(dot).reverse(),
    ...marks.flatMap((mark) => nameLabel(mark, labels)),
    ...(marks.length > MAX_SITES_WITH_RTTS ? [] : marks.flatMap((mark) => rttLabel(mark, labels))),
    ...legend(size.heightPx - FOOTER_PX / 2, cables.length > 0),
  );
}

/** The largest subtrees come first, so that their sites have first claim on room for a label. */
function markSites(tree: Tree, routes: Routes, pointOf: (site: string) => Point): Mark[] {
  const chains = Object.keys(tree.parents).map((site) => [site, ...ancestors(tree, site)]);
  const sizes = new Map<string, number>();
  for (const site of chains.flat()) sizes.set(site, (sizes.get(site) ?? 0) + 1);
  const bySize = [...sizes].sort(([, a], [, b]) => b - a);
  const branches = bySize.map(([site]) => site).filter((site) => parentOf(tree, site) === tree.root);
  return bySize.map(([site, size]) => {
    const parent = parentOf(tree, site);
    if (parent === null) return { site, size, point: pointOf(site), colour: INK };
    const top = ancestors(tree, site).at(-2) ?? site;
    return {
      site,
      size,
      point: pointOf(site),
      colour: PALETTE[branches.indexOf(top) % PALETTE.length] as string,
      parent: { site: parent, point: pointOf(parent), rtt: formatMs(routes.rttMs(site, parent)) },
    };
  });
}

function branch({ point, parent, colour, size }: Mark): string[] {
  return parent
    ? [line(point, parent.point, { stroke: colour, 'stroke-width': 1.4 + 0.7 * Math.log(size) })]
    : [];
}

function dot({ site, point: [cx, cy], parent, colour }: Mark): string {
  const about = parent ? `${site}: ${parent.rtt} to its parent, ${parent.site}` : `${site}: the root`;
  return element('circle', { cx, cy, r: parent ? 4 : 7, fill: colour, stroke: 'white' }, tooltip(about));
}

function nameLabel({ site, point, parent }: Mark, labels: Labels): string[] {
  // The root is named even in a crowd.
  const spot =
    labels.beside(point, site, LABEL_PX) ?? (parent ? undefined : labels.above(point, site, LABEL_PX));
  return haloed(site, spot, { 'font-size': LABEL_PX, 'font-weight': parent ? 'normal' : 'bold' });
}

function rttLabel({ point: [x, y], parent, colour }: Mark, labels: Labels): string[] {
  if (!parent || parent.rtt === '-') return [];
  const [parentX, parentY] = parent.point;
  if (Math.hypot(x - parentX, y - parentY) < 1.5 * textWidthPx(parent.rtt, RTT_LABEL_PX)) return [];
  const spot = labels.over([(x + parentX) / 2, (y + parentY) / 2], parent.rtt, RTT_LABEL_PX);
  if (!spot) return [];
  const [width, height] = [textWidthPx(parent.rtt, RTT_LABEL_PX) + 4, RTT_LABEL_PX + 3];
  return [
    element('rect', { x: spot.x - width / 2, y: spot.y - RTT_LABEL_PX, width, height, rx: 4, fill: 'white' }),
    text(parent.rtt, { ...spot, 'font-size': RTT_LABEL_PX, fill: colour }),
  ];
}

/** Drawn twice, since not every viewer knows `paint-order`. */
function haloed(content: string, spot: Spot | undefined, style: Record<string, string | number>): string[] {
  if (!spot) return [];
  const halo = { stroke: 'white', 'stroke-width': 3.5, 'stroke-linejoin': 'round', 'aria-hidden': 'true' };
  return [halo, {}].map((layer) => text(content, { ...spot, ...style, ...layer }));
}

function legend(y: number, hasCables: boolean): string[] {
  const caption = (content: string, x: number): string =>
    text(content, { x, y: y + 4, 'font-size': 12, fill: MUTED_INK });
  return [
    element('circle', { cx: 27, cy: y, r: 6, fill: INK }),
    caption('root', 40),
    line([84, y], [110, y], { stroke: PALETTE[0] as string, 'stroke-width': 2 }),
    caption('site to parent, one colour for each branch', 118),
    ...(hasCables ? [line([370, y], [396, y], LINK_STYLE), caption('network link', 404)] : []),
  ];
}

function line([x1, y1]: Point, [x2, y2]: Point, style: Record<string, string | number> = {}): string {
  return element('line', { x1, y1, x2, y2, ...style });
}
