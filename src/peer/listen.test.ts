import { createServer } from 'node:net';
import { expect, test, vi } from 'vitest';
import { listen } from './listen.ts';

test.each([
  [4096, 4096],
  [8, 511],
  [undefined, 511],
])('a server that takes %s connections asks the system to queue %s', async (maxConnections, backlog) => {
  const server = Object.assign(createServer(), { maxConnections });
  const asked = vi.spyOn(server, 'listen');
  await listen(server, { host: '127.0.0.1', port: 0 }, 'a test');
  server.close();
  expect(asked).toHaveBeenCalledWith({ host: '127.0.0.1', port: 0, backlog });
});
