// A directory and the processes of one benchmark. Both are gone when it ends.
import { execFile } from 'node:child_process';
import { mkdtemp, rm } from 'node:fs/promises';
import { availableParallelism, tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { type Child, Children } from '../../emulator/process/children.ts';
import { sleep, systemClock } from '../../runtime/clock.ts';
import { messageOf, systemCode, UserError } from '../../runtime/errors.ts';
import { packageFile } from '../../runtime/package.ts';

const START_LIMIT_MS = 120_000;
const POLL_MS = 5;
/** Servers are installed here, which a user's PATH often leaves out. */
const SERVERS_PATH = '/usr/sbin:/usr/local/sbin';

/** In a test of one core, the server has the first and the program that loads it the second. */
export const CORES = { server: '0', load: '1', all: `0-${availableParallelism() - 1}` } as const;

/** The command line's program, for Node to run. */
export const FOGTREE = packageFile('dist/cli/main.js');

export class Stage {
  readonly #children: Children;

  constructor(
    readonly dir: string,
    readonly signal: AbortSignal,
  ) {
    this.#children = new Children(dir);
  }

  /** Starts a server, and resolves once `isReady` has said so. An error from it means "not yet". */
  async start(
    name: string,
    [command, ...args]: [string, ...string[]],
    isReady: (child: Child) => Promise<unknown> | unknown,
  ): Promise<Child> {
    const child = this.#children.spawn(command, args, { log: join(this.dir, `${name}.log`), ipc: false });
    const endMs = performance.now() + START_LIMIT_MS;
    while (this.#children.isRunning(child) && performance.now() < endMs) {
      if (await (async () => isReady(child))().catch(() => false)) return child;
      await sleep(systemClock, POLL_MS, this.signal);
    }
    await this.stop(child);
    throw new UserError(`${name} did not start: ${await lastWordsOf(child)}`);
  }

  stop(child: Child): Promise<void> {
    return this.#children.stop(child, 'SIGTERM');
  }

  stopAll(): Promise<void> {
    return this.#children.stopAll();
  }

  /** Runs a program to its end, and gives what it printed. */
  async run(command: string, args: string[], cores?: string): Promise<string> {
    if (cores) return this.run('taskset', ['--cpu-list', cores, command, ...args]);
    try {
      return (await promisify(execFile)(command, args, { signal: this.signal, cwd: this.dir })).stdout;
    } catch (error) {
      const said = (error as { stderr?: string }).stderr?.trim().split('\n').at(-1);
      // The error's own message quotes the arguments, which may hold a signature.
      throw new UserError(
        `${command} failed: ${said || systemCode(error) || messageOf(error).split(':')[0]}`,
      );
    }
  }

  /** Confines every thread of a process to the cores. */
  async pin({ process }: Child, cores: string): Promise<void> {
    await this.run('taskset', ['--all-tasks', '--cpu-list', '--pid', cores, String(process.pid)]);
  }
}

/** Resolves when the process has ended, with the last line of its log. */
export async function lastWordsOf(child: Child): Promise<string> {
  const how = await child.exited;
  return child.output().trim().split('\n').at(-1) || `it ended ${how}`;
}

export async function withStage<T>(signal: AbortSignal, task: (stage: Stage) => Promise<T>): Promise<T> {
  const dir = await mkdtemp(join(tmpdir(), 'fogtree-'));
  const stage = new Stage(dir, signal);
  try {
    return await task(stage);
  } finally {
    await stage.stopAll();
    await rm(dir, { recursive: true, force: true });
  }
}

/** Adds the servers' folders to PATH, and throws unless each program is there. `packages` are Debian's. */
export async function requirePrograms(packages: Record<string, string>): Promise<void> {
  process.env.PATH += `:${SERVERS_PATH}`;
  const missing: string[] = [];
  for (const program of Object.keys(packages)) {
    await promisify(execFile)('sh', ['-c', 'command -v "$0"', program]).catch(() => missing.push(program));
  }
  if (missing.length === 0) return;
  const names = missing.map((program) => packages[program]).join(' ');
  throw new UserError(`this benchmark needs ${missing.join(', ')}; on Debian: apt-get install ${names}`);
}

export function requireTwoCores(): void {
  if (availableParallelism() < 2) throw new UserError('this benchmark needs two cores: one serves, one asks');
}
