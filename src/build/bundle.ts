// The last step of the build. It replaces the command with a bundle, because a site that finds and reads each
// of its modules apart is slower to start and larger at rest. The library, and threads, use the compiler's files.
import { mkdir, rm, writeFile } from 'node:fs/promises';
import { resolve } from 'node:path';
import { build, type Plugin } from 'esbuild';
import { licencesOf } from './licences.ts';

/** As deep as a folder of `src`, so that the package's files are found from either. */
const CHUNKS = 'dist/bundle';

/** What every site loads. The others are loaded when needed, or look for files of their own. */
const BUNDLED = /^(commander|dns-packet|express|pino|prom-client|saxes|xxhash-wasm|zod)(\/|$)/;

const othersStayOutside: Plugin = {
  name: 'others stay outside',
  setup({ onResolve }) {
    onResolve({ filter: /^[^.]/ }, ({ path, importer, kind }) => {
      const isOurs = importer.startsWith(resolve('src'));
      // Once bundled, CommonJS that is imported on demand would have only its default export.
      const staysOutside = !BUNDLED.test(path) || kind === 'dynamic-import';
      return isOurs && staysOutside ? { external: true } : undefined;
    });
  },
};

await rm(CHUNKS, { recursive: true, force: true });
await mkdir(CHUNKS, { recursive: true });
const { metafile } = await build({
  entryPoints: { 'cli/main': './src/cli/main.ts' },
  outdir: 'dist',
  chunkNames: 'bundle/[name]-[hash]',
  bundle: true,
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20',
  plugins: [othersStayOutside],
  // Bundled CommonJS still requires Node's own modules.
  banner: { js: "const require = process.getBuiltinModule('module').createRequire(import.meta.url);" },
  legalComments: 'none',
  metafile: true,
  logLevel: 'warning',
});
await writeFile(`${CHUNKS}/LICENCES.txt`, await licencesOf(Object.keys(metafile.inputs)));
