// The emulated network. Each site reaches each other one through ports of that pair's own, so the relay
// knows who is calling whom, and the sites need know nothing of it.
import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import type { Address } from '../../peer/address.ts';
import type { Path } from '../../resources/paths.ts';
import { systemCode } from '../../runtime/errors.ts';
import { systemRandom } from '../../runtime/random.ts';
import { carryDatagrams, udpSocket } from './datagrams.ts';
import { LOOPBACK, type Route } from './route.ts';
import { carryStream } from './streams.ts';
import { Timeline } from './timeline.ts';
import { Wire } from './wire.ts';

/** `peer` is TCP. `dns` is both UDP and TCP. */
export interface Ports {
  peer: number;
  dns: number;
}

export interface Target extends Ports {
  /** An IP address. Default: loopback. */
  host?: string;
}

export interface Layout {
  paths: Path[];
  /** The real ports of each site's running nodes. */
  targets: Map<string, Target[]>;
  /** The only site that calls through this relay. Default: all do. */
  caller?: string;
}

/** The ports that lead from one site to another, by `pathKey`. */
export type Entrances = Map<string, Ports>;

interface Listener {
  port: number;
  close(): void;
}

export function pathKey(from: string, to: string): string {
  return `${from}>${to}`;
}

export class Relay {
  readonly #scheduler = new Timeline();
  readonly #wires = new Map<string, Wire>();
  readonly #listeners = new Map<string, Record<keyof Ports, Listener>>();
  #targets: Layout['targets'] = new Map();

  /** A pair that stays keeps its ports and its connections. Calls must not overlap. */
  async configure({ paths, targets, caller }: Layout): Promise<Entrances> {
    this.#targets = targets;
    const wanted = new Map(paths.map((path) => [pathKey(path.from, path.to), path]));
    for (const [key, { peer, dns }] of this.#listeners) {
      if (wanted.has(key)) continue;
      peer.close();
      dns.close();
      this.#listeners.delete(key);
    }
    for (const [key, wire] of this.#wires) {
      if (wanted.has(key)) continue;
      // The far ends must hear of it, even across a partition.
      wire.reshape({ ...wire.shape, blocked: false });
      this.#wires.delete(key);
    }
    for (const [key, path] of wanted) {
      if (this.#wires.has(key)) this.#wires.get(key)?.reshape(path);
      else this.#wires.set(key, new Wire(path, systemRandom));
    }
    for (const [key, path] of wanted) {
      if (this.#listeners.has(key) || path.from !== (caller ?? path.from)) continue;
      const peer = await listenTcp(this.#route(path, 'peer'));
      this.#listeners.set(key, { peer, dns: await listenBoth(this.#route(path, 'dns')) });
    }
    return new Map(
      [...this.#listeners].map(([key, { peer, dns }]) => [key, { peer: peer.port, dns: dns.port }]),
    );
  }

  #route({ from, to }: Path, service: keyof Ports): Route {
    const [out, back] = [this.#wires.get(pathKey(from, to)), this.#wires.get(pathKey(to, from))];
    if (!out || !back) throw new RangeError(`there is no path back from ${to} to ${from}`);
    const targets = (): Address[] =>
      this.#targets.get(to)?.map((node) => ({ host: node.host ?? LOOPBACK, port: node[service] })) ?? [];
    return { out, back, scheduler: this.#scheduler, targets };
  }
}

async function listenTcp(route: Route): Promise<Listener> {
  const callers = new Set<Socket>();
  const server = createServer({ allowHalfOpen: true, noDelay: true }, (caller) => {
    callers.add(caller.once('close', () => callers.delete(caller)));
    carryStream(caller, route);
  });
  await once(server.listen(0, LOOPBACK), 'listening');
  // A connection that cannot be accepted is lost, and its caller tries again.
  server.on('error', () => {});
  return {
    port: (server.address() as AddressInfo).port,
    close() {
      server.close();
      for (const caller of callers) caller.destroy(new Error('the path is gone'));
    },
  };
}

/** A port that is free for TCP may be taken for UDP, so this may need several tries. */
async function listenBoth(route: Route): Promise<Listener> {
  for (;;) {
    const tcp = await listenTcp(route);
    const udp = udpSocket();
    try {
      const bound = once(udp, 'listening');
      udp.bind(tcp.port, LOOPBACK);
      await bound;
    } catch (error) {
      tcp.close();
      udp.close();
      if (systemCode(error) === 'EADDRINUSE') continue;
      throw error;
    }
    carryDatagrams(udp, route);
    return {
      port: tcp.port,
      close() {
        tcp.close();
        udp.close();
      },
    };
  }
}
