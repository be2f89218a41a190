// Long-running programs in a sandbox. Each has a log and a record on disk, so any process can restart it.
import { spawn } from 'node:child_process';
import { closeSync, mkdirSync, openSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { BARE_ENVIRONMENT } from './programs.ts';
import { inside, type Sandbox } from './sandbox.ts';
import { until } from './until.ts';

const fileOf = ({ directory }: Sandbox, name: string) => join(directory, 'daemons', name);

function recordOf(sandbox: Sandbox, name: string): { pid: number; command: string[] } {
  return JSON.parse(readFileSync(fileOf(sandbox, `${name}.json`), 'utf8'));
}

/** `{a: 1}` becomes `--a=1`. */
export function flags(values: Record<string, string | number | boolean>): string[] {
  return Object.entries(values).map(([name, value]) => `--${name}=${value}`);
}

/** Writes a file in the sandbox's directory and returns its path. Anything but text is written as JSON. */
export function writeConfig({ directory }: Sandbox, name: string, content: string | object): string {
  const path = resolve(directory, name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, typeof content === 'string' ? content : JSON.stringify(content, null, 2), {
    mode: 0o600,
  });
  return path;
}

/** With no command, runs what the daemon of this name last ran. */
export function startDaemon(sandbox: Sandbox, name: string, command = recordOf(sandbox, name).command): void {
  mkdirSync(fileOf(sandbox, ''), { recursive: true });
  const log = openSync(fileOf(sandbox, `${name}.log`), 'a');
  const [program, ...args] = inside(sandbox, command);
  const env = { ...BARE_ENVIRONMENT, HOME: sandbox.directory };
  const child = spawn(program, args, { detached: true, stdio: ['ignore', log, log], env });
  child.unref();
  closeSync(log);
  writeConfig(sandbox, `daemons/${name}.json`, { pid: child.pid, command });
}

export function isRunning(sandbox: Sandbox, name: string): boolean {
  const { pid } = recordOf(sandbox, name);
  try {
    // Empty for a zombie, and something else if the number has been used again.
    return readFileSync(`/proc/${pid}/cmdline`, 'utf8').includes(sandbox.directory);
  } catch {
    return false;
  }
}

export async function stopDaemon(
  sandbox: Sandbox,
  name: string,
  signal: NodeJS.Signals = 'SIGTERM',
): Promise<void> {
  if (isRunning(sandbox, name)) process.kill(-recordOf(sandbox, name).pid, signal);
  await until(`${name} to stop`, () => !isRunning(sandbox, name), { intervalMs: 100 });
}

/** Waits for `check`. If the daemon dies first, or time runs out, the error ends with its log. */
export async function untilServing(
  sandbox: Sandbox,
  name: string,
  check: () => Promise<unknown>,
): Promise<void> {
  const failed = (cause: unknown) => new Error(`${name} did not start\n${logOf(sandbox, name)}`, { cause });
  let misses = 0;
  const outcome = await until(`${name} to serve`, async () => {
    // One miss proves nothing: a process has no command line in the middle of an exec.
    misses = isRunning(sandbox, name) ? 0 : misses + 1;
    return misses > 2 ? 'died' : (await check()) !== false;
  }).catch((error) => Promise.reject(failed(error)));
  if (outcome === 'died') throw failed(undefined);
}

export function logOf(sandbox: Sandbox, name: string, lines = 25): string {
  const all = readFileSync(fileOf(sandbox, `${name}.log`), 'utf8')
    .trimEnd()
    .split('\n');
  return all
    .slice(-lines)
    .map((line) => line.slice(0, 400))
    .join('\n');
}

export function daemonsOf(sandbox: Sandbox): string[] {
  const records = readdirSync(fileOf(sandbox, '')).filter((file) => file.endsWith('.json'));
  return records.map((file) => basename(file, '.json'));
}
