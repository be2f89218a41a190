// Carries UDP over a pair of wires. Like an address translator, it keeps one onward socket for each caller.
import { createSocket, type Socket } from 'node:dgram';
import { isIPv6 } from 'node:net';
import type { Address } from '../../peer/address.ts';
import { evictOldest } from '../../runtime/eviction.ts';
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
  target: Address;
}

/** For addresses of the same family as `like`. It takes no names. */
export function udpSocket(like = LOOPBACK): Socket {
  const family = isIPv6(like) ? 6 : 4;
  // Looking up an address costs a turn of the event loop, and there is only one.
  const socket = createSocket({
    type: `udp${family}`,
    recvBufferSize: RECEIVE_BUFFER_BYTES,
    lookup: (host, _options, found) => found(null, host, family),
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

  const onwardFor = (caller: number): Onward | undefined => {
    const former = callers.get(caller);
    callers.delete(caller);
    const isLive = ({ host, port }: Address): boolean =>
      host === former?.target.host && port === former.target.port;
    const onward = route.targets().some(isLive) ? former : openOnward(caller);
    if (onward !== former) former?.socket.close();
    if (onward) callers.set(caller, onward);
    evictOldest(callers, MAX_CALLERS)?.socket.close();
    return onward;
  };

  const openOnward = (caller: number): Onward | undefined => {
    const target = pickTarget(route);
    if (!target) return undefined;
    const socket = udpSocket(target.host)
      .on('message', (answer) => carry(route.back, answer, () => listener.send(answer, caller, LOOPBACK)))
      .bind(0, target.host === LOOPBACK ? LOOPBACK : undefined);
    return { socket, target };
  };

  listener.on('message', (datagram, { port: caller }) =>
    carry(route.out, datagram, () => {
      const onward = onwardFor(caller);
      onward?.socket.send(datagram, onward.target.port, onward.target.host);
    }),
  );
  listener.on('close', () => {
    isOpen = false;
    for (const { socket } of callers.values()) socket.close();
  });
}
