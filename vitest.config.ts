// `npm test` runs `unit`, `patching` and `fog`, which need only Node. The other projects need outside programs.
import { readdirSync, readFileSync } from 'node:fs';
import { defineConfig } from 'vitest/config';

/** Unit tests share their processes, and so their imports, unless they replace something. */
const PATCHING = readdirSync('src', { recursive: true, encoding: 'utf8' })
  .filter((file) => file.endsWith('.test.ts'))
  .map((file) => `src/${file}`)
  .filter((path) => /\bvi\s*\.(mock|spyOn|stub|useFakeTimers)/.test(readFileSync(path, 'utf8')));

const suite = (name: string, include: string[], timeoutMs: number, more = {}) => ({
  test: {
    name,
    include,
    testTimeout: timeoutMs,
    hookTimeout: timeoutMs,
    expect: { poll: { timeout: 15_000 } },
    env: { AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true' },
    setupFiles: ['test/support/seed.ts'],
    ...more,
  },
});

export default defineConfig({
  test: {
    projects: [
      suite('unit', ['src/**/*.test.ts', 'test/*.test.ts'], 30_000, { exclude: PATCHING, isolate: false }),
      suite('patching', PATCHING, 30_000),
      suite('fog', ['test/fog/**/*.test.ts'], 90_000),
      suite('system', ['test/system/**/*.test.ts'], 300_000),
      suite('cluster', ['test/cluster/*.test.ts'], 900_000, {
        globalSetup: ['test/cluster/rig/global-setup.ts'],
        fileParallelism: false,
      }),
    ],
  },
});
