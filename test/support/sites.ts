// Runs `fogtree site` processes by hand, without `up`, for tests of one site's own behaviour.
import { execFile, spawn } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { S3Client } from '../../src/s3/client.ts';
import { siteClient } from '../../src/site/client.ts';
import { credentialsOf } from './credentials.ts';
import { scratchDirectory } from './scratch.ts';

export const CLI = resolve('dist/cli/main.js');
export const SOON = { timeout: 60_000, interval: 50 };
export const TOKEN = 'the-token-of-this-test';
export const KEY = { accessKeyId: 'TESTKEY', secretAccessKey: 'the-secret-of-this-test' };

const ANY_PORT = '127.0.0.1:0';

/** Runs a command to its end. */
export function fogtree(args: string[], { input, env }: { input?: Buffer; env?: object } = {}) {
  return new Promise((resolve) => {
    const options = {
      encoding: 'buffer',
      maxBuffer: 2 ** 28,
      timeout: SOON.timeout,
      env: { ...process.env, ...env },
    };
    const child = execFile(process.execPath, [CLI, ...args], options, (error, bytes, stderr) =>
      resolve({
        code: error ? (error.code ?? error.signal) : 0,
        bytes,
        stdout: String(bytes),
        stderr: String(stderr),
      }),
    );
    child.stdin.on('error', () => {}).end(input);
  });
}

/** Resolves once the site listens. `wrapper` is a command that goes on to `exec` it. */
export async function runSite(args: string[], wrapper: string[] = []) {
  const [command, ...rest] = [...wrapper, process.execPath, CLI, 'site', '--json', ...args];
  const child = spawn(command, rest, { stdio: ['ignore', 'pipe', 'pipe', 'ipc'] });
  const exited = new Promise((resolve) => child.on('exit', (code, signal) => resolve(code ?? signal)));
  const stop = (signal = 'SIGTERM') => {
    child.kill(signal);
    return exited;
  };
  onTestFinished(async () => void (await stop('SIGKILL')));
  let log = '';
  child.stdout.resume();
  child.stderr.on('data', (chunk) => {
    log += chunk;
  });
  const addresses = await new Promise((resolve, reject) => {
    child.on('message', resolve).on('close', () => reject(new Error(log)));
  });
  function connect(options = {}) {
    const client = new S3Client({ endpoint: addresses.s3, ...KEY, ...options });
    onTestFinished(() => client.close());
    return client;
  }
  const api = siteClient({ url: addresses.api, token: TOKEN, timeoutMs: SOON.timeout });
  return { addresses, child, exited, stop, connect, api, s3: connect(), log: () => log };
}

/** Writes a configuration and certificates. Sites made with the same `dir` have the same data directory. */
export async function configure(site: string, settings = {}, dir = scratchDirectory()) {
  mkdirSync(dir, { recursive: true });
  for (const [name, text] of Object.entries(await credentialsOf(site))) writeFileSync(join(dir, name), text);
  const config = {
    site,
    dataDir: 'data',
    tls: { ca: 'ca', cert: 'cert', key: 'key' },
    token: TOKEN,
    ...settings,
    listen: { s3: ANY_PORT, api: ANY_PORT, dns: ANY_PORT, peer: ANY_PORT, ...settings.listen },
  };
  const file = join(dir, 'site.json');
  writeFileSync(file, JSON.stringify(config));
  return {
    dir,
    file,
    dataDir: resolve(dir, config.dataDir),
    start: (wrapper) => runSite(['--config', file], wrapper),
  };
}

export function bucket(name: string, fields = {}) {
  const placement = { policy: 'local', copies: 1, acknowledge: 'disk' };
  return { name, placement, whenCutOff: 'refuse', expiry: [], ...fields };
}

/** The first site is the root, and the parent of the others. Each is a name, or a site's addresses. */
export function planOf(members: (string | object)[], fields = {}) {
  const sites = members.map((member) => (typeof member === 'string' ? { site: member } : member));
  const [root, standby = null] = sites.map(({ site }) => site);
  return {
    format: 1,
    epoch: 1,
    root,
    standby,
    term: 1,
    lookup: { mode: 'forwarded', dhtCopies: 3 },
    routing: 'shortest',
    // Timeouts follow from these, and a busy machine is slow.
    links: sites.slice(1).map(({ site }) => ({ from: root, to: site, rttMs: 100 })),
    sites: sites.map(({ site: name, peer = '', dns = '' }) => {
      return { name, parent: name === root ? null : root, state: 'active', cacheBytes: 2 ** 30, peer, dns };
    }),
    buckets: [bucket('photos')],
    keys: [
      {
        name: 'test',
        credentials: [KEY],
        buckets: [{ name: '*', access: 'read-write' }],
        createBuckets: true,
      },
    ],
    ...fields,
  };
}

/** Gives running sites a plan, and waits until each can list every bucket. */
export async function joinUp(sites: object[], fields = {}) {
  const plan = planOf(
    sites.map(({ addresses }) => addresses),
    fields,
  );
  for (const { api } of sites) expect(await api.putPlan(plan)).toEqual({ accepted: true });
  for (const { s3 } of sites) {
    for (const { name } of plan.buckets) await expect.poll(() => s3.list(name), SOON).toBeDefined();
  }
  return plan;
}

/** The sum of the series whose text matches. */
export async function metric({ api }, series: RegExp): Promise<number> {
  const lines = (await api.metrics())
    .split('\n')
    .filter((line) => !line.startsWith('#') && series.test(line));
  return lines.reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0);
}

export function storedFiles(dataDir: string): string[] {
  const files = join(dataDir, 'files');
  return readdirSync(files, { recursive: true })
    .map((name) => join(files, name))
    .filter((path) => statSync(path, { throwIfNoEntry: false })?.isFile());
}

/** Flips one bit. */
export function damage(file: string, position: number): void {
  const bytes = readFileSync(file);
  bytes[position] ^= 1;
  writeFileSync(file, bytes);
}
