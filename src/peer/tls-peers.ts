// The live `Peers`: a switchboard over mutual TLS, with two connections to each site that is called.
import { createSecureContext, type SecureContextOptions } from 'node:tls';
import { systemClock } from '../runtime/clock.ts';
import { type Log, silentLog } from '../runtime/log.ts';
import { createAcceptor, type Refusal } from './acceptor.ts';
import { type Address, formatAddress } from './address.ts';
import type { Direction, Message } from './connection.ts';
import { FalseAlarms } from './false-alarms.ts';
import { encodeFrame, KIND } from './frames.ts';
import { hostLookup } from './host-lookup.ts';
import type { Credentials } from './identity.ts';
import { Link } from './link.ts';
import type { Lane, Peers } from './peers.ts';
import { serveSession } from './session.ts';
import { Switchboard, type Transport, unavailable } from './switchboard.ts';

/** A connection that `keepOpen` did not ask for closes after one to two such idle spans. */
const IDLE_MS = 60_000;
/** Spreads the handshakes that `keepOpen` starts. */
const STAGGER_MS = 3;
const REFUSAL_LOG_GAP_MS = 5000;

export interface TlsPeersOptions {
  site: string;
  credentials: Credentials;
  log: Log;
  /** Once for each request, cast and reply. Methods that this site does not know are all `unknown`. */
  onTraffic?(peer: string, method: string, direction: Direction, sizeBytes: number): void;
  onRefusal?(reason: Refusal['reason']): void;
}

export interface TlsPeers {
  peers: Peers;
  listen(address: Address): Promise<Address>;
  /** The sites of the plan. No other may call or be called. */
  setSites(sites: ReadonlyMap<string, Address>): void;
  /** For new connections. Open ones stay, unless an authority is no longer trusted. */
  setCredentials(credentials: Credentials): void;
  close(): void;
}

interface Remote {
  address: Address;
  links: Record<Lane, Link> | undefined;
}

export function createTlsPeers(options: TlsPeersOptions): TlsPeers {
  const { site, log, onTraffic, onRefusal } = options;
  const remotes = new Map<string, Remote>();
  const lookup = hostLookup();
  const handshakes = new Set();
  const falseAlarms = new FalseAlarms();
  const called = new Set<string>();
  let credentials = options.credentials;
  let context = createSecureContext(tlsOptions(credentials));
  let wanted = new Set<string>();
  let lastId = 0;
  let quietUntilMs = 0;
  let closed = false;

  const trafficWith = (peer: string) => (name: string, direction: Direction, sizeBytes: number) =>
    onTraffic?.(peer, switchboard.handles(name) || called.has(name) ? name : 'unknown', direction, sizeBytes);

  function linksTo(peer: string, remote: Remote): Record<Lane, Link> {
    if (remote.links) return remote.links;
    const target = () => ({ site: peer, address: remote.address, context, lookup });
    const shared = { site: peer, target, handshakes, falseAlarms, traffic: trafficWith(peer) };
    const onConnected = (): void => void (wanted.has(peer) && remote.links?.bulk.keepOpen(0));
    // Both lanes fail alike, so one of them tells the log.
    remote.links = {
      control: new Link({ ...shared, onConnected, log }),
      bulk: new Link({ ...shared, log: silentLog }),
    };
    return remote.links;
  }

  function existingLinks(remote: Remote | undefined): Link[] {
    return Object.values(remote?.links ?? {});
  }

  function closeLinks(remote: Remote, reason: string): void {
    for (const link of existingLinks(remote)) link.close(reason);
    remote.links = undefined;
  }

  function openWanted(): void {
    let delayMs = 0;
    for (const [peer, remote] of remotes) {
      if (wanted.has(peer)) {
        // The second lane waits for the first, so a site that is away or swamped is dialled half as often.
        const { control, bulk } = linksTo(peer, remote);
        control.keepOpen(delayMs);
        if (control.isConnected) bulk.keepOpen(delayMs);
        delayMs += STAGGER_MS;
      } else {
        for (const link of existingLinks(remote)) link.letClose();
      }
    }
  }

  const transport: Transport = {
    send(to, { name, lane }, request, settle) {
      const remote = remotes.get(to);
      if (!remote) {
        settle?.(unavailable(closed ? `${site} is stopping` : `${to} is not in the plan of ${site}`));
        return () => {};
      }
      called.add(name);
      lastId = (lastId + 1) >>> 0;
      const frame = encodeFrame(settle ? KIND.request : KIND.cast, lastId, name, request);
      const message: Message = { id: lastId, name, frame, settle };
      const link = linksTo(to, remote)[lane];
      link.send(message);
      return () => link.forget(message);
    },
    keepOpen(sites) {
      wanted = new Set(sites);
      openWanted();
    },
  };
  const switchboard = new Switchboard({ site, clock: systemClock, log, transport });

  const acceptor = createAcceptor({
    tls: tlsOptions(credentials),
    isPlanned: (peer) => remotes.has(peer),
    accepted(peer, socket, violated) {
      const deliver = (name: string, request: unknown) => switchboard.deliver(peer, name, request);
      serveSession(socket, { site, deliver, traffic: trafficWith(peer), violated });
      for (const link of existingLinks(remotes.get(peer))) link.nudge();
    },
    refused(refusal) {
      onRefusal?.(refusal.reason);
      if (performance.now() < quietUntilMs) return;
      quietUntilMs = performance.now() + REFUSAL_LOG_GAP_MS;
      log.warn({ ...refusal }, 'refused a connection to the peer port');
    },
  });

  const sweeper = setInterval(() => {
    const isIdle = (link: Link): boolean => !link.needed && performance.now() - link.lastUsedMs > IDLE_MS;
    for (const remote of remotes.values())
      if (existingLinks(remote).every(isIdle)) closeLinks(remote, 'idle');
  }, IDLE_MS).unref();

  return {
    peers: switchboard,
    listen: acceptor.listen,
    setSites(sites) {
      if (closed) return;
      for (const [peer, remote] of remotes) {
        if (sites.has(peer)) continue;
        remotes.delete(peer);
        closeLinks(remote, 'it has left the plan');
      }
      acceptor.disconnect((peer) => !sites.has(peer));
      for (const [peer, address] of sites) {
        const remote = remotes.get(peer) ?? { address, links: undefined };
        const moved = formatAddress(remote.address) !== formatAddress(address);
        remotes.set(peer, Object.assign(remote, { address }));
        if (moved) for (const link of existingLinks(remote)) link.redial();
      }
      openWanted();
    },
    setCredentials(renewed) {
      context = createSecureContext(tlsOptions(renewed));
      acceptor.setTls(tlsOptions(renewed));
      const trusted = new Set(authorities(renewed));
      const narrowed = authorities(credentials).some((authority) => !trusted.has(authority));
      credentials = renewed;
      if (!narrowed) return;
      acceptor.disconnect(() => true);
      for (const link of [...remotes.values()].flatMap(existingLinks))
        link.reset('the trusted authorities changed');
    },
    close() {
      closed = true;
      clearInterval(sweeper);
      acceptor.close();
      for (const remote of remotes.values()) closeLinks(remote, `${site} is stopping`);
      remotes.clear();
    },
  };
}

function tlsOptions({ ca, cert, key }: Credentials): SecureContextOptions {
  return { ca, cert, key, minVersion: 'TLSv1.3' };
}

function authorities({ ca }: Credentials): string[] {
  return ca.replace(/\s/g, '').match(/(?<=-BEGINCERTIFICATE-+)[^-]+/g) ?? [];
}
