// Charts as SVG files, drawn by Observable Plot. It is slow to load, so import this file only to draw.
import * as Plot from '@observablehq/plot';
import { parseHTML } from 'linkedom';
import { quantiles } from './statistics.ts';
import { element, FONT, HEADING_PX, PALETTE, page, text, textWidthPx } from './svg.ts';

const WIDTH_PX = 800;
const PLOT_HEIGHT_PX = 400;
const LEGEND_PX = 24;
const INSET_PX = 16;
/** Room for a bar's figure above it. */
const BAR_PX = 32;
const DISTRIBUTION_POINTS = 200;

interface Heading {
  title: string;
  subtitle?: string;
}

type Points = [x: number, y: number][];

export interface LineChart extends Heading {
  x: { label: string; log?: boolean };
  y: { label: string; log?: boolean };
  /** `expected` is drawn dashed, in the colour of its series. Say what it is in the subtitle. */
  series: { name: string; points: Points; dashed?: boolean; expected?: Points }[];
}

export interface DistributionChart extends Heading {
  valueLabel: string;
  shareLabel: string;
  series: { name: string; sample: readonly number[]; dashed?: boolean }[];
}

export interface BarChart extends Heading {
  valueLabel: string;
  groups: string[];
  /** One value for each group. */
  series: { name: string; values: number[] }[];
  /** Draws a dashed line at this value. */
  reference?: number;
}

export function lineChart({ x, y, series, ...heading }: LineChart): string {
  // A logarithmic axis would otherwise write 0.1 as "100m".
  const scale = ({ label, log }: LineChart['x']): Plot.ScaleOptions => ({
    label,
    grid: true,
    ...(log ? { type: 'log', tickFormat: ',~f' } : { zero: true, nice: true }),
  });
  const marks = series.flatMap(({ points, dashed, expected }, index) => {
    const line = (through: Points, broken?: boolean): Plot.Line =>
      Plot.line(through, { stroke: colour(index), strokeWidth: 2, strokeDasharray: broken ? '5 4' : 'none' });
    return [line(points, dashed), expected && line(expected, true)];
  });
  return draw(heading, series, { x: scale(x), y: scale(y), marks });
}

/** The share of each sample at or below each value. The top half percent is left out, or it would set the scale. */
export function distributionChart({ valueLabel, shareLabel, series, ...heading }: DistributionChart): string {
  const shares = Array.from({ length: DISTRIBUTION_POINTS }, (_, index) => index / DISTRIBUTION_POINTS);
  return lineChart({
    ...heading,
    x: { label: valueLabel },
    y: { label: shareLabel },
    series: series.map(({ sample, ...style }) => {
      const at = quantiles(sample);
      return { ...style, points: shares.map((share) => [at(share), 100 * share]) };
    }),
  });
}

export function barChart({ valueLabel, groups, series, reference, ...heading }: BarChart): string {
  const bars = series.flatMap(({ name, values }, index) =>
    values.map((value, group) => ({ name, value, group: groups[group], fill: colour(index) })),
  );
  const place = { fx: 'group', x: 'name', y: 'value' };
  return draw(heading, series, {
    width: Math.max(WIDTH_PX, 80 + bars.length * BAR_PX),
    fx: { domain: groups, label: null, axis: 'bottom', padding: 0.15 },
    x: { domain: series.map(({ name }) => name), axis: null },
    y: { label: valueLabel, grid: true, nice: true },
    marks: [
      Plot.barY(bars, { ...place, fill: 'fill' }),
      Plot.text(bars, { ...place, text: ({ value }) => value.toPrecision(3), dy: -7, fontSize: 10 }),
      Plot.ruleY(reference === undefined ? [] : [reference], { strokeDasharray: '5 4' }),
    ],
  });
}

/** Any plot, under a heading and a legend in which series `n` has `colour(n)`. */
export function draw(heading: Heading, series: { name: string }[], options: Plot.PlotOptions): string {
  const plot = Plot.plot({
    document: parseHTML('<html></html>').document,
    width: WIDTH_PX,
    height: PLOT_HEIGHT_PX,
    marginTop: 36,
    marginRight: 24,
    marginBottom: 48,
    marginLeft: 44,
    ...options,
  });
  plot.setAttribute('font-family', FONT);
  plot.setAttribute('font-size', '12');
  const topPx = HEADING_PX + LEGEND_PX;
  return page(
    { ...heading, widthPx: INSET_PX + (options.width ?? WIDTH_PX), heightPx: topPx + PLOT_HEIGHT_PX },
    ...legend(series),
    element('g', { transform: `translate(${INSET_PX} ${topPx})` }, String(plot)),
  );
}

/** Plot's own legend is HTML, which an SVG file cannot hold. */
function legend(series: { name: string }[]): string[] {
  let nextX = 20;
  return series.flatMap(({ name }, index) => {
    const x = nextX;
    nextX += 34 + textWidthPx(name, 12);
    return [
      element('rect', { x, y: HEADING_PX + 2, width: 12, height: 12, rx: 2, fill: colour(index) }),
      text(name, { x: x + 17, y: HEADING_PX + 12, 'font-size': 12 }),
    ];
  });
}

export function colour(index: number): string {
  return PALETTE[index % PALETTE.length] as string;
}
