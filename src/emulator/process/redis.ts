// Runs the Redis that a site's nodes share, set so that it loses no acknowledged write.
import { execFile } from 'node:child_process';
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { promisify } from 'node:util';
import { UserError } from '../../runtime/errors.ts';
import { replaceFile } from '../../store/private-file.ts';
import { freePort } from '../ports.ts';
import { LOOPBACK } from '../relay/route.ts';
import type { Child, Children } from './children.ts';

const COMMAND = 'redis-server';
const START_MS = 60_000;
export const REDIS_READY = /ready to accept connections/i;

export interface Redis {
  child: Child;
  port: number;
}

export async function requireRedis(site: string): Promise<void> {
  await promisify(execFile)(COMMAND, ['--version']).catch(() => {
    throw new UserError(
      `${site} keeps its catalogue in Redis, and ${COMMAND} is not on the PATH; install it, or give the site one node`,
    );
  });
}

/** `formerPort` is kept if there is one, since running nodes know it. */
export async function startRedis(
  children: Children,
  siteDir: string,
  password: string,
  formerPort?: number,
): Promise<Redis> {
  const dir = join(siteDir, 'redis');
  const [config, log] = [join(dir, 'redis.conf'), join(siteDir, 'redis.log')];
  const port = formerPort ?? (await freePort());
  await mkdir(dir, { recursive: true });
  await replaceFile(config, redisConfig(dir, port, password));
  const child = children.spawn(COMMAND, [config], { log, ipc: false });
  for (
    const endMs = performance.now() + START_MS;
    children.isRunning(child) && performance.now() < endMs;
    await delay(20)
  ) {
    if (REDIS_READY.test(child.output())) return { child, port };
  }
  await children.stop(child, 'SIGKILL');
  throw new UserError(`Redis did not start; see ${log}`);
}

export function redisConfig(dir: string, port: number, password: string): string {
  const settings = {
    bind: LOOPBACK,
    port,
    requirepass: password,
    dir: JSON.stringify(dir),
    appendonly: 'yes',
    appendfsync: 'always',
    'maxmemory-policy': 'noeviction',
    save: '""',
  };
  return Object.entries(settings)
    .map((setting) => `${setting.join(' ')}\n`)
    .join('');
}
