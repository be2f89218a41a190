// Keeps a directory to one process. The lock is a listening socket, so the kernel frees it on any kind of exit.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { open, realpath, rm } from 'node:fs/promises';
import { connect, createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { systemCode, UserError } from './errors.ts';

const LOCK_FILE = 'lock.sock';

/** Throws a UserError if another process has the directory. `what` names it there, as in `the data directory`. */
export async function lockDirectory(directory: string, what: string): Promise<() => Promise<void>> {
  const handle = await open(directory, 'r');
  // A socket's path may take only about 100 bytes. On Linux the descriptor gives a short way in.
  const path =
    process.platform === 'linux' ? `/proc/self/fd/${handle.fd}/${LOCK_FILE}` : await shortPath(directory);
  const server = createServer((socket) => socket.destroy()).unref();
  const inUse = (): UserError => new UserError(`${what} ${directory} is in use by another process`);
  try {
    if (await isListening(path)) throw inUse();
    await once(server.listen(path), 'listening');
  } catch (error) {
    await handle.close();
    throw systemCode(error) === 'EADDRINUSE' ? inUse() : error;
  }
  return async () => {
    await new Promise((resolve) => server.close(resolve));
    await handle.close();
  };
}

async function shortPath(directory: string): Promise<string> {
  const digest = createHash('sha256')
    .update(await realpath(directory))
    .digest('hex');
  return join(tmpdir(), `fogtree-${digest.slice(0, 16)}.sock`);
}

/** Also removes a socket that a dead process left. */
async function isListening(path: string): Promise<boolean> {
  const probe = connect(path);
  try {
    await once(probe, 'connect');
    return true;
  } catch (error) {
    if (systemCode(error) === 'ECONNREFUSED') await rm(path, { force: true });
    return false;
  } finally {
    probe.destroy();
  }
}
