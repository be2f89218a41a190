// Makes the fog's certificate authority and its sites' certificates, as PEM text.
import { randomBytes, X509Certificate } from 'node:crypto';
import { isIP } from 'node:net';
import { certificateName } from './identity.ts';

export interface Certified {
  cert: string;
  /** The private key, in PKCS #8. */
  key: string;
}

export interface Validity {
  days?: number;
  nowMs?: number;
}

const AUTHORITY_DAYS = 20 * 365;
const CERTIFICATE_DAYS = 365;

const DAY_MS = 86_400_000;
const ALGORITHM = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };

export async function createAuthority({
  days = AUTHORITY_DAYS,
  nowMs = Date.now(),
}: Validity = {}): Promise<Certified> {
  const x509 = await loadLibrary();
  const keys = await crypto.subtle.generateKey(ALGORITHM, true, ['sign', 'verify']);
  const cert = await x509.X509CertificateGenerator.createSelfSigned({
    ...commonFields(days, nowMs),
    name: `CN=Fogtree authority ${randomBytes(4).toString('hex')}`,
    keys,
    extensions: [
      new x509.BasicConstraintsExtension(true, 0, true),
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.keyCertSign, true),
      await x509.SubjectKeyIdentifierExtension.create(keys.publicKey),
    ],
  });
  return toPem(cert.rawData, await crypto.subtle.exportKey('pkcs8', keys.privateKey));
}

/**
 * The certificate proves the site's name to its peers, both when it dials and when it is dialled.
 * `hosts` are further names or IP addresses, with which it can serve HTTPS too.
 */
export async function issueCertificate(
  authority: Certified,
  site: string,
  { days = CERTIFICATE_DAYS, nowMs = Date.now(), hosts = [] }: Validity & { hosts?: readonly string[] } = {},
): Promise<Certified> {
  const x509 = await loadLibrary();
  const issuer = new x509.X509Certificate(authority.cert);
  const issuerKey = x509.PemConverter.decodeFirst(authority.key);
  const keys = await crypto.subtle.generateKey(ALGORITHM, true, ['sign', 'verify']);
  const cert = await x509.X509CertificateGenerator.create({
    ...commonFields(days, nowMs),
    subject: [{ CN: [site] }],
    issuer: issuer.subjectName,
    publicKey: keys.publicKey,
    signingKey: await crypto.subtle.importKey('pkcs8', issuerKey, ALGORITHM, false, ['sign']),
    extensions: [
      new x509.BasicConstraintsExtension(false, undefined, true),
      new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
      new x509.ExtendedKeyUsageExtension([
        x509.ExtendedKeyUsage.serverAuth,
        x509.ExtendedKeyUsage.clientAuth,
      ]),
      new x509.SubjectAlternativeNameExtension(
        [certificateName(site), ...hosts].map((value) => ({ type: isIP(value) ? 'ip' : 'dns', value })),
      ),
      await x509.AuthorityKeyIdentifierExtension.create(issuer.publicKey),
    ],
  });
  return toPem(cert.rawData, await crypto.subtle.exportKey('pkcs8', keys.privateKey));
}

export function expiresAtMs(cert: string): number {
  return Date.parse(new X509Certificate(cert).validTo);
}

function commonFields(days: number, nowMs: number) {
  return {
    serialNumber: `01${randomBytes(15).toString('hex')}`,
    // A site whose clock is behind must still accept a new certificate.
    notBefore: new Date(nowMs - DAY_MS),
    notAfter: new Date(nowMs + days * DAY_MS),
    signingAlgorithm: ALGORITHM,
  };
}

async function toPem(cert: ArrayBuffer, key: ArrayBuffer): Promise<Certified> {
  const { PemConverter } = await loadLibrary();
  return {
    cert: `${PemConverter.encode(cert, 'CERTIFICATE')}\n`,
    key: `${PemConverter.encode(key, 'PRIVATE KEY')}\n`,
  };
}

/** Loaded on demand: it is slow to load, and a running site only reads certificates. */
async function loadLibrary() {
  await import('reflect-metadata');
  return import('@peculiar/x509');
}
