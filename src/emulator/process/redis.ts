// Runs the Redis that a site's nodes share, set so that it loses no acknowledged write.
import { execFile } from 'node:child_process';
import { mkdir } from 'node:fs/promises';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { promisify } from 'node:util';
import { listen } from '../../peer/listen.ts';
import { UserError } from '../../runtime/errors.ts';
import { replaceFile } from '../../site/private-file.ts';
import { LOOPBACK } from '../relay/route.ts';
import type { Child, Children } from './children.ts';

const COMMAND = 'redis-server';
const START_MS = 60_000;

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
  await mkdir(dir, { recursive: true });
  await replaceFile(
    config,
    Object.entries(settings)
      .map((setting) => `${setting.join(' ')}\n`)
      .join(''),
  );
  const child = children.spawn(COMMAND, [config], { log, ipc: false });
  for (
    const endMs = performance.now() + START_MS;
    children.isRunning(child) && performance.now() < endMs;
    await delay(20)
  ) {
    if (/ready to accept connections/i.test(child.output())) return { child, port };
  }
  await children.stop(child, 'SIGKILL');
  throw new UserError(`Redis did not start; see ${log}`);
}

async function freePort(): Promise<number> {
  const server = createServer();
  const { port } = await listen(server, { host: LOOPBACK, port: 0 }, 'Redis');
  await new Promise((resolve) => server.close(resolve));
  return port;
}
