// SENSATION's share of entry points that are one CAN hop away, under each reading of what its paper counts.
import { type Area, pointIn } from '../../../placement/by-name/geometry.ts';
import { pick, type Random } from '../../../runtime/random.ts';
import { estimateShare, scaled } from '../../../runtime/report/estimate.ts';
import { Can } from '../../../sensors/fleet/can.ts';
import { type Comparison, repeat } from '../experiment.ts';

const PAPER_PERCENT = 35;
const CELL: Area = { x: 0, y: 0, width: 1, height: 1 };

/** `hops` are those of routes from random nodes to random entry points. */
export function oneHopAway(hops: number[], nodesPerCell: number, random: Random): Comparison[] {
  const readings = {
    'one CAN hop away': hops.map((count) => count === 1),
    'one hop away, of those at another node': hops.filter((count) => count > 0).map((count) => count === 1),
    'at most one hop away': hops.map((count) => count <= 1),
    'one hop away, if a cell wraps round': repeat(hops.length, () => isNextOnTorus(nodesPerCell, random)),
  };
  return Object.entries(readings)
    .filter(([, sample]) => sample.length > 0)
    .map(([reading, sample]) => {
      const ours = scaled(estimateShare(sample.filter(Boolean).length, sample.length), 100);
      const figure = `Entry points ${reading}, %`;
      return { figure, paper: `over ${PAPER_PERCENT}`, ours, agrees: ours.mean > PAPER_PERCENT };
    });
}

/** Draws a cell, a node and a point. In Ratnasamy's CAN, zones at opposite edges are neighbours too. */
function isNextOnTorus(nodes: number, random: Random): boolean {
  const anywhere = () => pointIn(CELL, random(), random());
  const can = new Can(CELL);
  for (let node = 0; node < nodes; node++) can.join(`${node}`, anywhere());
  const [from, owner] = [pick(random, can.zones), can.ownerOf(anywhere())];
  return can.zones.some((to) => to.owner === owner && to !== from && adjoinOnTorus(from, to));
}

/** Zones are halves of halves of a unit square, so these sums are exact. */
function adjoinOnTorus(a: Area, b: Area): boolean {
  const overlap = (axis: 'x' | 'y', size: 'width' | 'height'): number =>
    Math.max(
      ...[-1, 0, 1].map(
        (turn) => Math.min(a[axis] + a[size], b[axis] + b[size] + turn) - Math.max(a[axis], b[axis] + turn),
      ),
    );
  const [across, up] = [overlap('x', 'width'), overlap('y', 'height')];
  return Math.min(across, up) === 0 && Math.max(across, up) > 0;
}
