// Carries UDP over a pair of wires. Like an address translator, it keeps one onward socket for each caller.
import { createSocket, type Socket } from 'node:dgram';
import { LOOPBACK, pickTarget, type Route } from './route.ts';
import type { Wire } from './wire.ts';

/** Beyond this many callers, the one that has been quiet longest is forgotten. */
const MAX_CALLERS = 16;
/** A datagram that would wait longer for the wire is dropped, as by a full router. */
const MAX_BACKLOG_MS = 1000;
/** Room for bursts that arrive while the relay is busy. The kernel may grant less. */
const RECEIVE_BUFFER_BYTES = 4 * 2 ** 20;

interface Onward {
  socket: Socket;
  target: number | undefined;
}

export function udpSocket(): Socket {
  // Looking up an address costs a turn of the event loop, and there is only one.
  const socket = createSocket({
    type: 'udp4',
    recvBufferSize: RECEIVE_BUFFER_BYTES,
    lookup: (_host, _options, found) => found(null, LOOPBACK, 4),
  });
  // A datagram that cannot be sent is lost, as it may be on any network.
  return socket.on('error', () => {});
}

export function carryDatagrams(listener: Socket, route: Route): void {
  const callers = new Map<number, Onward>();
  let isOpen = true;

  const carry = (wire: Wire, datagram: Buffer, deliver: () => void): void => {
    const nowMs = route.scheduler.nowMs();
    if (wire.shape.blocked || wire.backlogMs(nowMs) > MAX_BACKLOG_MS) return;
    const { arrivesMs, lost } = wire.send(datagram.length, nowMs);
    if (!lost) route.scheduler.at(arrivesMs, () => isOpen && deliver());
  };

  const onwardFor = (caller: number): Onward => {
    const onward = callers.get(caller) ?? { socket: answeringSocket(caller), target: undefined };
    callers.delete(caller);
    callers.set(caller, onward);
    for (const [oldest, { socket }] of callers) {
      if (callers.size <= MAX_CALLERS) break;
      callers.delete(oldest);
      socket.close();
    }
    if (!route.targets().includes(onward.target ?? 0)) onward.target = pickTarget(route);
    return onward;
  };

  const answeringSocket = (caller: number): Socket =>
    udpSocket()
      .on('message', (answer) => carry(route.back, answer, () => listener.send(answer, caller, LOOPBACK)))
      .bind(0, LOOPBACK);

  listener.on('message', (datagram, { port: caller }) =>
    carry(route.out, datagram, () => {
      const { socket, target } = onwardFor(caller);
      if (target !== undefined) socket.send(datagram, target, LOOPBACK);
    }),
  );
  listener.on('close', () => {
    isOpen = false;
    for (const { socket } of callers.values()) socket.close();
  });
}
