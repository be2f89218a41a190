// Asks other sites' location servers over DNS: by UDP, then by TCP if the answer did not fit.
import { randomInt } from 'node:crypto';
import { createSocket, type Socket as UdpSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect, isIPv6 } from 'node:net';
import packet, { type DecodedPacket } from 'dns-packet';
import { type Address, formatAddress } from '../../peer/address.ts';
import { hostLookup } from '../../peer/host-lookup.ts';
import { FogError, messageOf } from '../../runtime/errors.ts';
import type { Hint, HintResolver } from '../hints.ts';
import { ednsRecord } from './respond.ts';
import { HEADER_BYTES, hintFromStrings, messagesOf, RCODE, withLength } from './wire.ts';

const MAX_IN_FLIGHT = 4096;
/** A query is sent this many times, evenly over its timeout. */
const SENDS = 3;
/** A socket is replaced after this long, so that its port changes and a moved host name is followed. */
const SOCKET_LIFE_MS = 30_000;

export interface DnsResolver {
  resolve: HintResolver;
  close(): void;
}

interface Waiter {
  name: string;
  resolve(response: DecodedPacket): void;
  reject(error: unknown): void;
}

/** A connected UDP socket: the kernel drops datagrams from elsewhere, and reports a closed port at once. */
interface Channel {
  ready: Promise<UdpSocket>;
  waiters: Map<number, Waiter>;
  /** Takes no more queries, and closes after the last one. */
  retire(): void;
}

export function createDnsResolver(addressOf: (site: string) => Address | undefined): DnsResolver {
  const lookup = hostLookup();
  const channels = new Map<string, Channel>();

  function openChannel(address: Address): Channel {
    const key = formatAddress(address);
    const waiters = new Map<number, Waiter>();
    const fail = (error: unknown): void => {
      for (const waiter of waiters.values()) waiter.reject(error);
    };
    let socket: UdpSocket | undefined;
    const ready = lookup(address.host).then(async (host) => {
      if (channels.get(key) !== channel && waiters.size === 0) throw new Error('no longer needed');
      const opened = createSocket(isIPv6(host) ? 'udp6' : 'udp4').unref();
      socket = opened.on('error', fail).on('message', (bytes) => receive(waiters, bytes));
      opened.connect(address.port, host);
      await once(opened, 'connect');
      return opened;
    });
    const expiry = setTimeout(() => channel.retire(), SOCKET_LIFE_MS).unref();
    const channel: Channel = {
      ready,
      waiters,
      retire() {
        clearTimeout(expiry);
        if (channels.get(key) === channel) channels.delete(key);
        if (waiters.size > 0) return;
        socket?.close();
        socket = undefined;
      },
    };
    channels.set(key, channel);
    return channel;
  }

  async function askByUdp(address: Address, name: string, timeoutMs: number): Promise<DecodedPacket> {
    const key = formatAddress(address);
    const channel = channels.get(key) ?? openChannel(address);
    if (channel.waiters.size >= MAX_IN_FLIGHT) throw new Error('too many queries are waiting');
    let id = randomInt(0x10000);
    while (channel.waiters.has(id)) id = randomInt(0x10000);
    let timer: NodeJS.Timeout | undefined;
    try {
      return await new Promise((resolve, reject) => {
        const query = encodeQuery(id, name);
        const send = (sends: number): void => {
          if (sends === SENDS) {
            reject(new Error(`no answer in ${Math.round(timeoutMs)} ms`));
            return;
          }
          channel.ready.then((socket) => socket.send(query)).catch(reject);
          timer = setTimeout(send, timeoutMs / SENDS, sends + 1);
        };
        channel.waiters.set(id, { name, resolve, reject });
        send(0);
      });
    } catch (error) {
      channel.retire();
      throw error;
    } finally {
      clearTimeout(timer);
      channel.waiters.delete(id);
      if (channels.get(key) !== channel) channel.retire();
    }
  }

  async function askByTcp(address: Address, name: string, timeoutMs: number): Promise<DecodedPacket> {
    const socket = connect({ host: await lookup(address.host), port: address.port, noDelay: true });
    const timer = setTimeout(() => socket.destroy(new Error('no answer over TCP')), Math.max(timeoutMs, 1));
    try {
      socket.write(withLength(encodeQuery(0, name)));
      for await (const message of messagesOf(socket)) return packet.decode(message);
      throw new Error('it closed the connection');
    } finally {
      clearTimeout(timer);
      socket.destroy();
    }
  }

  return {
    async resolve(site, name, timeoutMs) {
      const deadlineMs = performance.now() + timeoutMs;
      try {
        const address = addressOf(site);
        if (!address) throw new Error('it is not in the plan');
        const response = await askByUdp(address, name, timeoutMs);
        return hintOf(
          response.flag_tc ? await askByTcp(address, name, deadlineMs - performance.now()) : response,
        );
      } catch (cause) {
        throw new FogError('unavailable', `cannot ask ${site} over DNS: ${messageOf(cause)}`, { cause });
      }
    },
    close() {
      for (const channel of [...channels.values()]) {
        for (const waiter of channel.waiters.values()) waiter.reject(new Error('this site is stopping'));
        channel.retire();
      }
    },
  };
}

function encodeQuery(id: number, name: string): Buffer {
  return packet.encode({
    type: 'query',
    id,
    questions: [{ type: 'TXT', name }],
    additionals: [ednsRecord()],
  });
}

/** Ignores what is not the response to a query of ours: the real one may still come. */
function receive(waiters: Map<number, Waiter>, bytes: Buffer): void {
  const waiter = bytes.length >= HEADER_BYTES && waiters.get(bytes.readUInt16BE(0));
  if (!waiter) return;
  try {
    const response = packet.decode(bytes);
    if (response.type === 'response' && response.questions?.[0]?.name === waiter.name)
      waiter.resolve(response);
  } catch {
    // Not DNS.
  }
}

function hintOf(response: DecodedPacket): Hint | undefined {
  const code = (response.flags ?? 0) & 0xf;
  if (code === RCODE.NXDOMAIN) return undefined;
  if (code !== RCODE.NOERROR) throw new Error(`it answered with error code ${code}`);
  const record = response.answers?.find((answer) => answer.type === 'TXT');
  return record && hintFromStrings([record.data].flat().map(String));
}
