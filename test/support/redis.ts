// A real redis-server on a free loopback port, with its files in a scratch directory. It lasts for one test.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { Redis } from 'ioredis';
import { onTestFinished } from 'vitest';
import { scratchDirectory } from './scratch.ts';

const SAFE = { appendonly: 'yes', appendfsync: 'always', 'maxmemory-policy': 'noeviction', save: '' };

async function freePort(): Promise<number> {
  const probe = createServer();
  await once(probe.listen(0, '127.0.0.1'), 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  return port;
}

export async function startRedis(settings: Record<string, string | string[]> = {}) {
  const port = await freePort();
  const all = { bind: '127.0.0.1', port: String(port), dir: scratchDirectory(), ...SAFE, ...settings };
  const flags = Object.entries(all).flatMap(([name, value]) => [`--${name}`, value].flat());
  let server;
  let exited;
  function start(): Promise<void> {
    server = spawn('redis-server', flags, { stdio: ['ignore', 'pipe', 'inherit'] });
    exited = new Promise((resolve) => server.on('close', resolve));
    let output = '';
    return new Promise((resolve, reject) => {
      server.on('error', () => reject(new Error('cannot run redis-server; .ci/install/site.sh installs it')));
      server.on('exit', () => reject(new Error(`redis-server ended:\n${output}`)));
      server.stdout.on('data', (chunk) => {
        output += chunk;
        if (/ready to accept connections/i.test(output)) resolve();
      });
    });
  }
  async function kill(): Promise<void> {
    server.kill('SIGKILL');
    await exited;
  }
  onTestFinished(kill);
  await start();
  return {
    port,
    url: `redis://127.0.0.1:${port}`,
    start,
    kill,
    /** A frozen process still accepts connections, through the kernel, and answers none. */
    freeze: () => server.kill('SIGSTOP'),
    thaw: () => server.kill('SIGCONT'),
    async command(name: string, ...values: string[]) {
      const client = new Redis(port, '127.0.0.1');
      return client.call(name, values).finally(() => client.disconnect());
    },
  };
}
