// Starts and stops child processes, and keeps a list of them on disk for the run after a crash.
import { type ChildProcess, execFileSync, spawn } from 'node:child_process';
import { closeSync, openSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import * as z from 'zod';
import { UserError } from '../../runtime/errors.ts';

const LIST_FILE = 'processes.json';
/** A site gives its requests 10 s. */
export const STOP_MS = 12_000;
/** A log is set aside at the next start once it is larger than this. */
const MAX_LOG_BYTES = 16 * 2 ** 20;

const listSchema = z.array(z.object({ pid: z.int().min(2), birth: z.string().min(1) }));

export interface Child {
  process: ChildProcess;
  /** Says how it ended. */
  exited: Promise<string>;
  /** Whether it was asked to end. */
  dismissed: boolean;
  /** What it has added to its log. */
  output(): string;
}

export class Children {
  readonly #file: string;
  readonly #births = new Map<Child, string | undefined>();
  #isClosed = false;

  constructor(dir: string) {
    this.#file = join(dir, LIST_FILE);
  }

  /** Kills what a former run in this directory left, and counts it. A pid that has been reused is spared. */
  async removeOrphans(): Promise<number> {
    const listed = attempt(() => listSchema.parse(JSON.parse(readFileSync(this.#file, 'utf8')))) ?? [];
    const alive = (): typeof listed => listed.filter(({ pid, birth }) => birthOf(pid) === birth);
    const orphans = alive();
    for (const { pid } of orphans) attempt(() => process.kill(pid, 'SIGKILL'));
    for (const endMs = performance.now() + STOP_MS; alive().length > 0; await delay(20)) {
      if (performance.now() > endMs)
        throw new UserError(`cannot stop process ${alive()[0]?.pid}, left by an earlier run`);
    }
    this.#save();
    return orphans.length;
  }

  spawn(command: string, args: string[], { log, ipc }: { log: string; ipc: boolean }): Child {
    if (this.#isClosed) throw new UserError('the fog is stopping');
    const fd = openLog(log);
    const offset = statSync(log).size;
    // In a group of its own, a child does not get the terminal's Ctrl-C, and can be stopped in order.
    const started = spawn(command, args, {
      detached: true,
      stdio: ['ignore', fd, fd, ipc ? 'ipc' : 'ignore'],
    });
    closeSync(fd);
    const exited = new Promise<string>((resolve) => {
      started.once('exit', (code, signal) => resolve(signal ? `by ${signal}` : `with status ${code}`));
      started.on('error', (error) => started.pid === undefined && resolve(`at once: ${error.message}`));
    }).finally(() => {
      this.#births.delete(child);
      attempt(() => this.#save());
    });
    const output = (): string => readFileSync(log).subarray(offset).toString();
    const child: Child = { process: started, exited, dismissed: false, output };
    this.#births.set(child, started.pid === undefined ? undefined : birthOf(started.pid));
    this.#save();
    return child;
  }

  isRunning(child: Child | undefined): child is Child {
    return child !== undefined && this.#births.has(child);
  }

  async stop(child: Child | undefined, signal: 'SIGTERM' | 'SIGKILL'): Promise<void> {
    if (!this.isRunning(child)) return;
    child.dismissed = true;
    child.process.kill(signal);
    // Someone may have frozen it, to see what a silent site does.
    child.process.kill('SIGCONT');
    const timer = setTimeout(() => child.process.kill('SIGKILL'), STOP_MS);
    await child.exited;
    clearTimeout(timer);
  }

  async stopAll(): Promise<void> {
    await Promise.all([...this.#births.keys()].map((child) => this.stop(child, 'SIGTERM')));
  }

  /** Refuses to start any more. */
  close(): void {
    this.#isClosed = true;
  }

  #save(): void {
    const list = [...this.#births].flatMap(([{ process }, birth]) =>
      birth ? [{ pid: process.pid, birth }] : [],
    );
    if (list.length === 0) rmSync(this.#file, { force: true });
    else {
      writeFileSync(`${this.#file}.new`, JSON.stringify(list), { mode: 0o600 });
      renameSync(`${this.#file}.new`, this.#file);
    }
  }
}

/** Gives a descriptor that appends. */
export function openLog(file: string): number {
  if ((attempt(() => statSync(file).size) ?? 0) > MAX_LOG_BYTES) renameSync(file, `${file}.1`);
  return openSync(file, 'a', 0o600);
}

/** When the process started, which tells it from a later one with its pid. Undefined if it is not running. */
export function birthOf(pid: number): string | undefined {
  return attempt(() => {
    if (process.platform !== 'linux') {
      const env = { ...process.env, LC_ALL: 'C', TZ: 'UTC' };
      return execFileSync('ps', ['-o', 'lstart=', '-p', String(pid)], { encoding: 'utf8', env }).trim();
    }
    const stat = readFileSync(`/proc/${pid}/stat`, 'utf8');
    // The command's name may hold anything, so fields are counted from its end. See proc(5).
    const fields = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
    const [state, threads, startTicks] = [fields[0], fields[17], fields[19]];
    if (state === 'Z' && threads === '1') return undefined;
    return `${readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim()}/${startTicks}`;
  });
}

function attempt<T>(work: () => T): T | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}
