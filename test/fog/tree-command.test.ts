// `fogtree tree` and `fogtree bench trees`, run as a user would.
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchDirectory } from '../support/scratch.ts';

const RENATER = 'emulation/topologies/renater-8.yaml';
const fogtree = (args, input = '') =>
  spawnSync(process.execPath, ['dist/cli/main.js', ...args], { input, encoding: 'utf8', timeout: 60_000 });
const resource = (kind, name, spec) =>
  `---\n${JSON.stringify({ apiVersion: 'fogtree.dev/v1alpha1', kind, metadata: { name }, spec })}\n`;

test("prints the paper's relaxed tree as JSON", () => {
  const { stdout, stderr } = fogtree(['tree', RENATER, '--algorithm', 'relaxed', '--json']);
  const tree = JSON.parse(stdout);
  expect(tree).toEqual({
    root: 'lyon',
    parents: expect.objectContaining({ lyon: null, nice: 'marseille', rennes: 'paris', bordeaux: 'lyon' }),
    weight: expect.closeTo(41.14, 2),
    links: expect.arrayContaining([{ from: 'lyon', to: 'rennes', rttMs: 20 }]),
  });
  expect([tree.links.length, stderr]).toEqual([9, '']);
});

test('prints text and draws a map, with warnings kept apart', () => {
  const svg = join(scratchDirectory(), 'tree.svg');
  const { stdout, stderr } = fogtree([
    'tree',
    'test/fixtures/topologies/alps.gml',
    '--root',
    'zurich',
    '--svg',
    svg,
  ]);
  expect(stdout).toMatch(/^SITE.*\nzurich .*\n└─ milano +2\.2 ms +2\.2 ms\n/);
  expect(stdout).not.toContain('warning');
  expect(stderr).toContain('warning: no coordinates for 1 site');
  expect(readFileSync(svg, 'utf8')).toContain('milano: 2.2 ms to its parent, zurich');
});

test('resources with no links use their coordinates, their algorithm and their mobile sites', () => {
  const site = (name, longitude, mobile) =>
    resource('FogSite', name, { coordinates: { latitude: 0, longitude }, mobile });
  const input = [
    resource('FogNetwork', 'n', { algorithm: 'shortest' }),
    site('a', 0),
    site('bus', 1, true),
    site('c', 3),
  ];
  const { stdout, stderr } = fogtree(['tree', '-'], input.join(''));
  expect(stdout).toMatch(/\na .*\n├─ bus +1\.1 ms.*\n└─ c +3\.3 ms.*\n\nshortest tree of 3 sites, depth 1/);
  expect(stderr).toContain('derived from coordinates');
});

test.each([
  ['no such file', ['missing.gml'], ''],
  ['no site named "lille"', [RENATER, '--root', 'lille'], ''],
  ['cannot write', [RENATER, '--svg', 'missing/tree.svg'], ''],
  ['--keep-largest', ['-'], 'graph [ node [ id 1 ] node [ id 2 ] ]'],
  ['a has no coordinates', ['-'], resource('FogSite', 'a', {}) + resource('FogSite', 'b', {})],
])('a mistake gives one line: %s', (cause, args, input) => {
  const { status, stdout, stderr } = fogtree(['tree', ...args], input);
  expect([status, stdout]).toEqual([1, '']);
  expect(stderr).toMatch(/^error: .*\n$/);
  expect(stderr).toContain(cause);
});

test('the benchmark gives its figures, its verdicts and a plot', () => {
  const svg = join(scratchDirectory(), 'trees.svg');
  const { networks, targets } = JSON.parse(fogtree(['bench', 'trees', '--json', '--svg', svg]).stdout);
  expect(networks).toMatchObject([{ network: 'renater-8', sites: 8, limitMs: expect.closeTo(12.9, 1) }]);
  expect(networks[0].ratios.tuned).toBeLessThan(networks[0].ratios.forwarded);
  expect(targets[0]).toMatchObject({ goal: expect.stringContaining('1.21×'), met: true });
  expect(readFileSync(svg, 'utf8')).toContain('forwarded, tuned');
});
