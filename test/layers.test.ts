// The folder list is the architecture: a folder imports only from those before it.
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, normalize } from 'node:path';
import { expect, test } from 'vitest';

const LAYERS = [
  'runtime',
  'topology',
  'resources',
  'store',
  'peer',
  'location',
  'coding',
  'placement',
  'objects',
  's3',
  'sensors',
  'site',
  'console',
  'operator',
  'emulator',
  'sim',
  'bench',
  'library',
  'cli',
  'build',
];
const PROTOCOL = /^(location|coding|placement|objects|sensors\/(storage|fleet))\//;
const SOCKET_ADAPTERS = /^location\/dns\//;
const OUTSIDE_WORLD = /^(node:(net|tls|dgram|https?|http2|fs.*|child_process)|@kubernetes\/.*|dockerode)$/;

const sources = readdirSync('src', { recursive: true })
  .filter((file) => /\.tsx?$/.test(file) && !file.endsWith('.test.ts'))
  .map((file) => ({ file, text: readFileSync(join('src', file), 'utf8') }));
const imports = sources.flatMap(({ file, text }) =>
  [...text.matchAll(/(?:from |import\(|import )'([^']+)'/g)].map(([, target]) => ({ file, target })),
);
const layerOf = (file) => LAYERS.indexOf(file.split('/')[0]);

test('every source file is in a known layer', () => {
  expect(sources.map(({ file }) => file).filter((file) => layerOf(file) < 0)).toEqual([]);
});

test('a layer imports only from those before it', () => {
  const local = imports.filter(({ target }) => target.startsWith('.'));
  expect(local.length).toBeGreaterThan(0);
  const upward = local.filter(
    ({ file, target }) => layerOf(normalize(join(dirname(file), target))) > layerOf(file),
  );
  expect(upward).toEqual([]);
});

test('protocol code reaches the world only through its interfaces', () => {
  const isProtocol = ({ file }) => PROTOCOL.test(file) && !SOCKET_ADAPTERS.test(file);
  expect(imports.filter(isProtocol).filter(({ target }) => OUTSIDE_WORLD.test(target))).toEqual([]);
  const ambient =
    /Date\.now\(|performance\.now\(|Math\.random\(|setTimeout\(|setInterval\(|AbortSignal\.timeout\(/;
  expect(
    sources.filter((source) => isProtocol(source) && ambient.test(source.text)).map(({ file }) => file),
  ).toEqual([]);
});

test('only the operator imports the Kubernetes client, which takes a second to load', () => {
  const users = imports.filter(({ target }) => target.startsWith('@kubernetes/'));
  expect(users.filter(({ file }) => !file.startsWith('operator/'))).toEqual([]);
});
