import { XMLValidator } from 'fast-xml-parser';
import { expect, test } from 'vitest';
import { barChart, distributionChart, lineChart } from './plot.ts';
import { startProgress } from './progress.ts';
import { median, summarise } from './statistics.ts';
import { formatTable } from './table.ts';

test('a table aligns figures to the right and words to the left', () => {
  const table = formatTable(
    ['SITE', 'TIME', 'NOTE'],
    [
      ['paris', '9.5 ms', 'a\x1b[2Jb'],
      ['nice', '110.0 ms'],
      ['lyon', '-', 'root'],
    ],
  );
  expect(table.split('\n')).toEqual([
    'SITE       TIME  NOTE',
    'paris    9.5 ms  a [2Jb',
    'nice   110.0 ms',
    'lyon          -  root',
  ]);
});

test('quantiles sort by value and interpolate', () => {
  expect(median([10, 9, 100, 1])).toBe(9.5);
  const sample = Array.from({ length: 101 }, (_, index) => 100 - index);
  expect(summarise(sample)).toEqual({ count: 101, mean: 50, min: 0, p50: 50, p95: 95, p99: 99, max: 100 });
  expect(summarise([])).toMatchObject({ count: 0, mean: Number.NaN, p50: Number.NaN });
});

function progressOutput(isTTY) {
  const writes = [];
  const progress = startProgress('reads', 1000, { isTTY, write: (text) => writes.push(text) });
  for (let step = 0; step < 1000; step++) progress.advance();
  progress.end();
  return writes;
}

test('progress is five plain lines in a log, and one line that is cleared on a terminal', () => {
  expect(progressOutput(false)).toEqual([0, 250, 500, 750, 1000].map((done) => `reads: ${done}/1000\n`));
  const drawn = progressOutput(true);
  expect(drawn.join('')).not.toContain('\n');
  expect(drawn.slice(-2)).toEqual([`\rreads ${'█'.repeat(24)} 1000/1000\x1b[K`, '\r\x1b[K']);
});

test('a note on a terminal leaves the bar below it', () => {
  const writes = [];
  startProgress('reads', 1000, { isTTY: true, write: (text) => writes.push(text) }).note('seed 3');
  expect(writes).toEqual([writes[0], '\r\x1b[Kseed 3\n', writes[0]]);
});

test('charts are well-formed whatever their labels hold', () => {
  const name = '<script>"&';
  const bars = barChart({
    title: name,
    valueLabel: name,
    groups: [name, 'b'],
    series: [{ name, values: [1.25, 7] }],
  });
  const lines = distributionChart({
    title: name,
    valueLabel: name,
    shareLabel: name,
    series: [{ name, sample: [1, 2] }],
  });
  for (const svg of [bars, lines]) {
    expect(XMLValidator.validate(svg)).toBe(true);
    expect(svg).not.toContain('<script');
  }
  expect(bars).toContain('>1.25<');
  expect(lines).toMatch(/<path d="M[\d.]+,[\d.]+L/);
});

test('a logarithmic axis has plain numbers, and an expected line has the colour of its curve', () => {
  const through = (...values) => values.map((y, x) => [x, y]);
  const series = ['a', 'b'].map((name) => ({ name, points: through(0.1, 2000), expected: through(1, 1) }));
  const svg = lineChart({ title: 'Load', x: { label: 'x' }, y: { label: 'y', log: true }, series });
  expect(svg).toContain('>0.1<');
  expect(svg).toContain('>1,000<');
  const strokes = [...svg.matchAll(/ stroke="(#\w+)"/g)].map(([, stroke]) => stroke);
  expect(strokes.map((stroke) => strokes.indexOf(stroke))).toEqual([0, 0, 2, 2]);
});
