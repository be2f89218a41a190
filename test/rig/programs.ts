// Where the install scripts put outside programs, and how a rig runs one.
import { spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

export const PROJECT = join(import.meta.dirname, '../..');
export const CACHE = join(process.env.XDG_CACHE_HOME || join(homedir(), '.cache'), 'fogtree');

export function programPath(name: string): string {
  const path = join(CACHE, 'bin', name);
  if (existsSync(path)) return path;
  const script = name === 'helm' || name === 'kubectl' ? 'helm' : 'cluster';
  throw new Error(`${name} is not installed: run bash .ci/install/${script}.sh`);
}

/** Nothing is inherited, so no ambient kubeconfig, Docker host or proxy can reach a program. */
export const BARE_ENVIRONMENT = { PATH: `${process.env.PATH}:/usr/sbin:/sbin` };

export interface RunOptions {
  input?: string;
  env?: Record<string, string>;
  timeoutMs?: number;
}

/** Resolves to the program's output. If it fails, the error holds everything that it printed. */
export function run([program, ...args]: string[], options: RunOptions = {}): Promise<string> {
  const { input, env, timeoutMs = 600_000 } = options;
  return new Promise((resolve, reject) => {
    const child = spawn(program, args, {
      cwd: PROJECT,
      env: { ...BARE_ENVIRONMENT, ...env },
      timeout: timeoutMs,
      killSignal: 'SIGKILL',
    });
    let stdout = '';
    let stderr = '';
    child.stdout.setEncoding('utf8').on('data', (text) => (stdout += text));
    child.stderr.setEncoding('utf8').on('data', (text) => (stderr += text));
    // A program that fails before it reads its input is reported by its exit.
    child.stdin.on('error', () => {}).end(input);
    child.on('error', reject).on('close', (code, signal) => {
      if (code === 0) return resolve(stdout);
      reject(new Error(`${[program, ...args].join(' ')} ended with ${code ?? signal}\n${stdout}${stderr}`));
    });
  });
}
