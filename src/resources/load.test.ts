import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchDirectory } from '../../test/support/scratch.ts';
import { UserError } from '../runtime/errors.ts';
import { loadFog } from './load.ts';

const head = (kind, name) => `apiVersion: fogtree.dev/v1alpha1\nkind: ${kind}\nmetadata: {name: ${name}}\n`;
const CLEAN = [
  `${head('FogNetwork', 'pair')}spec:\n  links:\n    - {from: a, to: b, rttMs: 2.5}\n`,
  head('FogSite', 'a'),
  `${head('FogSite', 'b')}spec:\n`,
].join('---\n');

function load(content, name = 'fog.yaml', options = {}) {
  const file = join(scratchDirectory(), name);
  writeFileSync(file, content);
  return loadFog(file, options);
}

test.each([
  ['a byte-order mark and CRLF', `\uFEFF${CLEAN.replaceAll('\n', '\r\n')}`, 'fog.yaml'],
  ['UTF-16', Buffer.from(`\uFEFF${CLEAN}`, 'utf16le'), 'fog.yaml'],
  ['empty documents', `---\n# nothing\n---\n${CLEAN}---\n`, 'fog.yml'],
  ['a name that says nothing', CLEAN, 'fog.txt'],
  [
    'what Kubernetes adds',
    `${CLEAN.replace('{name: a}', '{name: a, uid: x, labels: {k: v}}')}status: {depth: 1}\n`,
    'fog.yaml',
  ],
])('a file with %s reads as a clean one', async (_, content, name) => {
  const { resources, network } = await load(content, name);
  expect(network.links).toEqual([{ from: 'a', to: 'b', rttMs: 2.5 }]);
  expect(resources).toEqual((await load(CLEAN)).resources);
});

test('a List in JSON reads too', async () => {
  const { resources } = await load(CLEAN);
  expect((await load(JSON.stringify({ kind: 'List', items: resources }), 'fog.json')).resources).toEqual(
    resources,
  );
});

test('a topology file becomes a network and its sites', async () => {
  const { resources } = await load(',Paris,Saint-Étienne\nParis,0,8\nSaint-Étienne,8,0\n', 'My Sites.csv');
  expect(resources.map(({ kind, metadata }) => `${kind}/${metadata.name}`)).toEqual([
    'FogNetwork/my-sites',
    'FogSite/paris',
    'FogSite/saint-etienne',
  ]);
  expect(resources[0].spec).toMatchObject({ routing: 'direct', links: [{ rttMs: 8 }] });
});

test('a matrix may have more links than a FogNetwork may declare', async () => {
  const names = Array.from({ length: 320 }, (_, index) => `s${index}`);
  const rows = [['', ...names], ...names.map((name) => [name, ...names.map(() => 5)])];
  expect((await load(rows.join('\n'), 'large.csv')).network.links).toHaveLength(51_040);
});

const bomb = [...'bcdefgh']
  .map((name, level) => `${name}: &${name} [${`*${'abcdefg'[level]},`.repeat(9)}]`)
  .join('\n');

test.each([
  ['', /holds no resources/],
  ['just words', /line 1: expected a resource/],
  [CLEAN.replace('    -', '\t-'), /line 6: Tabs/],
  [CLEAN.replace('kind: ', 'kind:\u00a0'), /line 2: .*no-break space/],
  [
    CLEAN.replace('rttMs', 'rtt'),
    /line 1: FogNetwork "pair": spec.links\[0\].rttMs: is missing.*unknown field "rtt"/,
  ],
  [CLEAN.replace('2.5', '2.5ms'), /expected number, not "2.5ms"/],
  [CLEAN.replace('2.5', '2,5'), /unknown field "5"/],
  [CLEAN.replace('to: b', 'to: c'), /no FogSite is named c/],
  [CLEAN.replace('to: b', 'to: a'), /two different sites/],
  [CLEAN.replace('kind: FogSite', 'kind: constructor'), /line 8: unknown kind "constructor"/],
  [CLEAN.replace('v1alpha1', 'v2'), /apiVersion: expected fogtree.dev\/v1alpha1/],
  [`${CLEAN}nodes: 2\n`, /unknown field "nodes"; does it belong under spec/],
  [`${CLEAN}  cache: 5 GB\n`, /spec.cache: expected a size/],
  [`${CLEAN}---\n${head('FogSite', 'a')}`, /"a": it is declared twice/],
  [`${CLEAN}---\n${head('FogSite', 'c')}`, /disconnected, in 2 parts.*--keep-largest/],
  [head('FogSite', 'global'), /reserved/],
  [head('FogSite', 'Paris'), /metadata.name: expected lower-case/],
  [head('FogKey', 'app'), /declares no FogSite/],
  [`a: &a [x]\n${bomb}`, /alias count/],
])('a mistake is named in one line (%#)', async (content, message) => {
  const error = await load(content).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(UserError);
  expect(error.message).toMatch(message);
  expect(error.message).toMatch(/^\S*fog\.yaml: .*$/);
});

test('the largest part can be kept', async () => {
  const { network, warnings } = await load(`${CLEAN}---\n${head('FogSite', 'c')}`, 'fog.yaml', {
    keepLargest: true,
  });
  expect(network.sites).toEqual([{ name: 'a' }, { name: 'b' }]);
  expect(warnings).toEqual([expect.stringContaining('left out 1 site: c')]);
});

test('a missing file is named', async () => {
  await expect(loadFog('nowhere.yaml')).rejects.toThrow('cannot read nowhere.yaml: no such file');
});
