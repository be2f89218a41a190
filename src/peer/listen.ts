// Opens a listening port, and says in a user's words why that failed.
import { once } from 'node:events';
import type { AddressInfo, Server } from 'node:net';
import { messageOf, systemCode, UserError } from '../runtime/errors.ts';
import { type Address, formatAddress } from './address.ts';

const CAUSES: Record<string, string> = {
  EADDRINUSE: 'the port is in use',
  EACCES: 'this user may not open that port',
  EADDRNOTAVAIL: 'this machine has no such address',
  ENOTFOUND: 'no such host',
};

const NODE_BACKLOG = 511;
const NO_IPV6 = ['EAFNOSUPPORT', 'EADDRNOTAVAIL'];

/** `purpose` completes "cannot listen for …". Gives the address that was bound. */
export async function listen(server: Server, address: Address, purpose: string): Promise<Address> {
  try {
    // A burst that overflows the system's queue is reset, where the server would have served or refused it.
    const backlog = Math.max(NODE_BACKLOG, server.maxConnections ?? 0);
    await once(server.listen({ ...address, backlog }), 'listening');
  } catch (cause) {
    // `[::]` means every address, which a kernel without IPv6 spells differently.
    if (address.host === '::' && NO_IPV6.includes(String(systemCode(cause)))) {
      return listen(server, { ...address, host: '0.0.0.0' }, purpose);
    }
    throw listenError(cause, address, purpose);
  }
  const bound = server.address() as AddressInfo;
  return { host: bound.address, port: bound.port };
}

export function listenError(cause: unknown, address: Address, purpose: string): UserError {
  const reason = CAUSES[String(systemCode(cause))] ?? messageOf(cause);
  return new UserError(`cannot listen for ${purpose} on ${formatAddress(address)}: ${reason}`, { cause });
}
