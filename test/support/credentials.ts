// Certificates for tests, and a bare TLS connection to a peer port.
import { connect } from 'node:tls';
import { onTestFinished } from 'vitest';
import { createAuthority, issueCertificate } from '../../src/peer/certificates.ts';
import { frameReader, PROTOCOLS } from '../../src/peer/frames.ts';

export const authority = await createAuthority();

export async function credentialsOf(site: string, { from = authority, ...options } = {}) {
  return { ca: authority.cert, ...(await issueCertificate(from, site, options)) };
}

/** `closed` gives the frames that arrived. */
export function bareConnection(address: { host: string; port: number }, options: object) {
  const socket = connect({
    ...address,
    ca: authority.cert,
    ALPNProtocols: PROTOCOLS,
    checkServerIdentity: () => undefined,
    ...options,
  });
  onTestFinished(() => void socket.destroy());
  const frames = [];
  socket.on('error', () => {});
  socket.on(
    'data',
    frameReader((frame) => frames.push(frame)),
  );
  return { socket, frames, closed: new Promise((resolve) => socket.on('close', () => resolve(frames))) };
}
