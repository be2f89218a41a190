// The outside S3 clients that `.ci/install/s3.sh` installs, and a way to run them.
import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

export const CACHE = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'fogtree');

export interface Ran {
  code: number | string;
  output: string;
}

/** Runs a program to its end, with no environment but `options.env`. */
export function attempt(program: string, args: string[], options): Promise<Ran> {
  const path = join(CACHE, 's3-clients/bin', program);
  if (!existsSync(path)) throw new Error(`${program} is not installed: run .ci/install/s3.sh`);
  const settings = {
    timeout: 240_000,
    maxBuffer: 2 ** 26,
    ...options,
    env: { LANG: 'C.UTF-8', ...options.env },
  };
  return new Promise((resolve) => {
    execFile(path, args, settings, (error, stdout, stderr) =>
      resolve({ code: error ? (error.code ?? error.signal) : 0, output: `${stdout}${stderr}` }),
    );
  });
}

/** As `attempt`, but throws if the program fails. */
export async function run(program: string, args: string[], options): Promise<string> {
  const { code, output } = await attempt(program, args, options);
  if (code !== 0) throw new Error(`${program} ${args.join(' ')} ended with ${code}:\n${output}`);
  return output;
}
