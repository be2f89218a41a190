// A TCP proxy on loopback that can fall silent, as a partition or a frozen process does. It lasts for one test.
import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import { onTestFinished } from 'vitest';

export async function faultyProxy(targetPort: number) {
  const sockets = new Set<Socket>();
  let silent = false;
  let connections = 0;
  const track = (socket: Socket) => {
    sockets.add(socket);
    return socket.on('error', () => {}).on('close', () => sockets.delete(socket));
  };
  const server = createServer({ noDelay: true }, (client) => {
    connections++;
    track(client);
    if (silent) return;
    const upstream = track(connect({ host: '127.0.0.1', port: targetPort, noDelay: true }));
    client.pipe(upstream).pipe(client);
    client.on('close', () => upstream.destroy());
    upstream.on('close', () => client.destroy());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const cut = () => {
    for (const socket of sockets) socket.destroy();
  };
  onTestFinished(() => {
    server.close();
    cut();
  });
  return {
    address: { host: '127.0.0.1', port: server.address().port },
    connections: () => connections,
    /** Accepts connections and passes nothing. Those that are open now stay dead for good. */
    silence() {
      silent = true;
      for (const socket of sockets) socket.unpipe().pause();
    },
    /** Holds everything for a while and then passes it on, as a site that is short of processor time does. */
    async stall(ms: number) {
      const open = [...sockets];
      silent = true;
      for (const socket of open) socket.cork();
      await delay(ms);
      silent = false;
      for (const socket of open) socket.uncork();
    },
    heal() {
      silent = false;
    },
    /** Resets every open connection. */
    cut,
  };
}
