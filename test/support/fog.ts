// Runs the real `fogtree up` in a scratch directory, and drives it as a user would. It needs `npm run build`.
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { S3Client as AwsClient } from '@aws-sdk/client-s3';
import { vi } from 'vitest';
import { stringify } from 'yaml';
import { connectToFog } from '../../src/emulator/control-client.ts';
import type { FogInfo } from '../../src/emulator/fog-file.ts';
import { packageFile } from '../../src/runtime/package.ts';
import { S3Client } from '../../src/s3/client.ts';

export const MAIN = packageFile('dist/cli/main.js');

export function manifest(kind, name, spec = {}) {
  return { apiVersion: 'fogtree.dev/v1alpha1', kind, metadata: { name }, spec };
}

/** A network and its sites from `[from, to, rttMs]` triples. `sites` gives specs by name. */
export function topology(links, { network = {}, sites = {} } = {}) {
  const names = new Set([...links.flatMap((link) => link.slice(0, 2)), ...Object.keys(sites)]);
  return [
    manifest('FogNetwork', 'test', {
      links: links.map(([from, to, rttMs]) => ({ from, to, rttMs })),
      ...network,
    }),
    ...[...names].map((name) => manifest('FogSite', name, sites[name])),
  ];
}

/** Three sites in a row, which start much sooner than the default eight. The root is `hub`. */
export const THREE_SITES = [
  ['west', 'hub', 4],
  ['hub', 'east', 6],
];

export function toYaml(manifests) {
  return manifests.map((one) => stringify(one)).join('---\n');
}

/** Runs a command to its end. It does not throw if the command fails. */
export function fogtree(
  args,
  { input = '', ...options } = {},
): Promise<{ code: number; stdout: string; stderr: string }> {
  return new Promise((resolve) => {
    const done = (error, stdout, stderr) => resolve({ code: error ? (error.code ?? -1) : 0, stdout, stderr });
    execFile(process.execPath, [MAIN, ...args], { timeout: 80_000, ...options }, done).stdin.end(input);
  });
}

/** Tries `check` until it stops throwing, and gives its result. */
export function eventually<T>(check: () => T | Promise<T>, timeout = 45_000): Promise<T> {
  return vi.waitFor(check, { timeout, interval: 150 });
}

export interface TestFogOptions {
  /** Manifests, or a file. Default: the eight French sites. */
  topology?: object[] | string;
  /** More arguments for `up`. */
  args?: string[];
  demo?: boolean;
  /** Gives every site a sensor gateway, as a plain `up` does. */
  gateways?: boolean;
  /** A directory to use and keep, in place of a scratch one. */
  dir?: string;
}

export type TestFog = Awaited<ReturnType<typeof startTestFog>>;

/** Resolves once `fog.json` is there. The caller must call `stop`, in `afterAll` or `onTestFinished`. */
export async function startTestFog({
  topology,
  args = [],
  demo = false,
  gateways = false,
  dir: kept,
}: TestFogOptions = {}) {
  const dir = kept ?? mkdtempSync(join(tmpdir(), 'fogtree-test-'));
  const file = Array.isArray(topology) ? join(dir, 'topology.yaml') : topology;
  if (Array.isArray(topology)) writeFileSync(file, toYaml(topology));
  const words = [
    'up',
    ...(file ? [file] : []),
    '--dir',
    dir,
    '--port',
    '0',
    ...(demo ? [] : ['--no-demo']),
    ...(gateways ? [] : ['--no-gateways']),
    ...args,
  ];
  const up = spawn(process.execPath, [MAIN, ...words], { stdio: ['ignore', 'pipe', 'pipe', 'ipc'] });
  const exited = once(up, 'close');
  const output = { stdout: '', stderr: '' };
  const closers = [];

  /** Gives the exit status of `up`. */
  async function stop(signal: NodeJS.Signals = 'SIGTERM') {
    for (const close of closers.splice(0)) close();
    up.kill(signal);
    const [code] = await exited;
    if (!kept) rmSync(dir, { recursive: true, force: true, maxRetries: 5 });
    return code;
  }

  await new Promise((resolve, reject) => {
    for (const name of ['stdout', 'stderr']) {
      up[name].setEncoding('utf8').on('data', (text) => {
        output[name] += text;
        if (/The fog is up[\s\S]*status|^\{.*\}\n/m.test(output.stdout)) resolve(undefined);
      });
    }
    exited.then(() => reject(new Error(`up ended before it was ready:\n${output.stderr}`)), reject);
  }).catch((error) => stop().then(() => Promise.reject(error)));

  const { status, apply, delete: remove, fault, credentials } = await connectToFog(dir);
  const info = (): FogInfo => JSON.parse(readFileSync(join(dir, 'fog.json'), 'utf8'));
  const keyOf = ({ accessKeyId, secretAccessKey }) => ({ accessKeyId, secretAccessKey });

  return {
    dir,
    up,
    output,
    stop,
    /** `fog.json` as it is now. */
    info,
    status,
    apply,
    delete: remove,
    fault,
    credentials,
    /** Runs a command against this fog. */
    cli: (words, options = {}) => fogtree([...words, '--dir', dir], options),
    /** Our own client, which never retries. `options` may give other credentials or another endpoint. */
    s3(site, options = {}) {
      const client = new S3Client({ ...keyOf(info()), endpoint: info().sites[site].s3, ...options });
      closers.push(() => client.close());
      return client;
    },
    /** The AWS SDK's client. */
    aws(site, options = {}) {
      const settings = { endpoint: info().sites[site].s3, region: 'us-east-1', credentials: keyOf(info()) };
      const client = new AwsClient({ ...settings, forcePathStyle: true, ...options });
      closers.push(() => client.destroy());
      return client;
    },
    /** The whole environment for an outside S3 client, with none of the user's AWS settings. */
    env: (site) => ({
      PATH: process.env.PATH,
      HOME: dir,
      AWS_ACCESS_KEY_ID: info().accessKeyId,
      AWS_SECRET_ACCESS_KEY: info().secretAccessKey,
      AWS_ENDPOINT_URL: info().sites[site].s3,
      AWS_DEFAULT_REGION: 'us-east-1',
      AWS_EC2_METADATA_DISABLED: 'true',
    }),
    /** The sum of a metric's series at a site, over those whose labels pass `test`. */
    async metric(site, name, test = (_labels: string) => true) {
      const text = await (await fetch(`${info().sites[site].api}/metrics`)).text();
      const series = [...text.matchAll(new RegExp(`^${name}(\\{.*\\})? (\\S+)$`, 'gm'))];
      return series
        .filter(([, labels = '']) => test(labels))
        .reduce((sum, [, , value]) => sum + Number(value), 0);
    },
    /** Waits until nothing is wrong and every outbox is empty. */
    settled: () =>
      eventually(async () => {
        const now = await status();
        const busy = now.sites
          .filter((site) => site.status?.outboxDepth)
          .map(({ name }) => `${name} has an outbox`);
        if (now.problems.length + busy.length > 0) throw new Error([...now.problems, ...busy].join('; '));
        return now;
      }),
  };
}
