// Where a field's sensors stand, in metres.
import { type Area, type Point, pointIn } from '../../placement/by-name/geometry.ts';
import type { Random } from '../../runtime/random.ts';

export const MAX_SENSORS = 50_000;
/** 99% of a normal distribution lies within this many standard deviations of its mean. */
const DEVIATIONS_TO_EDGE = 2.576;

export interface Layout {
  area: Area;
  /** No two are the same. */
  positions: Point[];
}

export function uniformLayout(random: Random, sensors: number, widthM: number, heightM = widthM): Layout {
  return drawLayout(random, sensors, widthM, heightM);
}

/** Thickest at the centre. Along each axis the area spans 99% of the bell, and the rest is drawn again. */
function gaussianLayout(random: Random, sensors: number, widthM: number, heightM = widthM): Layout {
  const share = (): number => {
    const normal = Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
    return Math.abs(normal) < DEVIATIONS_TO_EDGE ? (1 + normal / DEVIATIONS_TO_EDGE) / 2 : share();
  };
  return drawLayout(share, sensors, widthM, heightM);
}

export const LAYOUTS = { uniform: uniformLayout, gaussian: gaussianLayout };

function drawLayout(share: Random, sensors: number, width: number, height: number): Layout {
  const area = { x: 0, y: 0, width, height };
  return { area, positions: Array.from({ length: sensors }, () => pointIn(area, share(), share())) };
}
