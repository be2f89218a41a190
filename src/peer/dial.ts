// One attempt to reach a site over mutual TLS, and to be sure that it is that site.
import { connect, type SecureContext, type TLSSocket } from 'node:tls';
import { messageOf, systemCode } from '../runtime/errors.ts';
import type { Address } from './address.ts';
import { PROTOCOLS } from './frames.ts';
import type { HostLookup } from './host-lookup.ts';
import { certificateName, siteOfCertificate } from './identity.ts';

export const HANDSHAKE_TIMEOUT_MS = 10_000;
/** Keeps address translators from forgetting an idle connection, and lets the kernel reap dead ones. */
export const TCP_KEEPALIVE_MS = 20_000;

export interface Failure {
  reason: string;
  /** The site was reached, but one side will not talk to the other. Trying again soon is pointless. */
  refused: boolean;
}

export interface Target {
  site: string;
  address: Address;
  context: SecureContext;
  lookup: HostLookup;
}

export interface DialEvents {
  /** The far end's system has taken the connection, which may yet wait long for the site. */
  reached(): void;
  /** However it ends, and before `connected` or `failed`. */
  ended(): void;
  connected(socket: TLSSocket): void;
  failed(failure: Failure): void;
}

/** Ends in `connected` or `failed`, never at once. Returns a function that abandons the attempt without either. */
export function dial({ site, address, context, lookup }: Target, events: DialEvents): () => void {
  let socket: TLSSocket | undefined;
  let over = false;
  const timer = setTimeout(() => fail({ reason: 'no answer', refused: false }), HANDSHAKE_TIMEOUT_MS);

  function end(): void {
    over = true;
    clearTimeout(timer);
    events.ended();
  }

  function abandon(): void {
    if (over) return;
    end();
    socket?.destroy();
  }

  function fail(failure: Failure): void {
    if (over) return;
    abandon();
    events.failed(failure);
  }

  function open(host: string): void {
    if (over) return;
    const opened = connect({
      host,
      port: address.port,
      secureContext: context,
      servername: certificateName(site),
      ALPNProtocols: PROTOCOLS,
      // Stated, so that NODE_TLS_REJECT_UNAUTHORIZED cannot turn it off.
      rejectUnauthorized: true,
      // The name is checked below, more strictly than for the web: no wildcards, no common name.
      checkServerIdentity: () => undefined,
    });
    socket = opened.setNoDelay(true).setKeepAlive(true, TCP_KEEPALIVE_MS);
    opened.once('connect', events.reached);
    opened.on('error', (error) => fail(explain(error, opened)));
    opened.once('secureConnect', () => {
      const found = siteOfCertificate(opened.getPeerX509Certificate());
      if (found !== site) {
        return fail({ reason: `the certificate at its address names ${found ?? 'no site'}`, refused: true });
      }
      if (!opened.alpnProtocol) return fail(NO_COMMON_VERSION);
      end();
      events.connected(opened);
    });
  }

  lookup(address.host)
    .then(open)
    .catch((error) => fail({ reason: messageOf(error), refused: false }));
  return abandon;
}

const NO_COMMON_VERSION: Failure = { reason: `it does not speak ${PROTOCOLS.join(' or ')}`, refused: true };

function explain(error: Error, socket: TLSSocket): Failure {
  const code = String(systemCode(error));
  if (code.includes('NO_APPLICATION_PROTOCOL')) return NO_COMMON_VERSION;
  if (socket.authorizationError) {
    return { reason: `its certificate is not trusted: ${error.message}`, refused: true };
  }
  return code.startsWith('ERR_SSL')
    ? { reason: code, refused: true }
    : { reason: error.message, refused: false };
}
