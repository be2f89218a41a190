// The arithmetic of AWS Signature Version 4, shared by the server and the client.
import { createHmac, hash } from 'node:crypto';
import { HmacKey } from './hmac.ts';

export const ALGORITHM = 'AWS4-HMAC-SHA256';
export const UNSIGNED_PAYLOAD = 'UNSIGNED-PAYLOAD';
export const EMPTY_SHA256 = hash('sha256', '');

export interface Credentials {
  accessKeyId: string;
  secretAccessKey: string;
}

/** What one request is signed with. */
export interface Signer {
  key: HmacKey;
  /** As in `20260131T235959Z`. */
  timestamp: string;
  /** As in `20260131/us-east-1/s3/aws4_request`. */
  scope: string;
}

export interface CanonicalRequest {
  method: string;
  /** Already encoded. */
  path: string;
  /** From `canonicalQuery`. */
  query: string;
  /** One `name:value` line for each signed header. */
  headers: string;
  signedHeaders: string;
  payloadHash: string;
}

const PLAIN_PATH = /^[\w.~/-]*$/;

/** Percent-encodes all but RFC 3986's unreserved characters. */
export function encodeComponent(text: string): string {
  return encodeURIComponent(text).replace(
    /[!'()*]/g,
    (character) => `%${character.charCodeAt(0).toString(16).toUpperCase()}`,
  );
}

export function encodePath(path: string): string {
  return PLAIN_PATH.test(path) ? path : encodeComponent(path).replaceAll('%2F', '/');
}

export function canonicalQuery(parameters: Iterable<[string, string]>): string {
  const encoded: [string, string][] = [];
  for (const [name, value] of parameters) encoded.push([encodeComponent(name), encodeComponent(value)]);
  return encoded
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([name, value]) => `${name}=${value}`)
    .join('&');
}

export function canonicalHeader(name: string, value: string): string {
  const isTidy = !value.includes(' ') && !value.includes('\t');
  return `${name}:${isTidy ? value : value.replace(/[ \t]+/g, ' ').replace(/^ | $/g, '')}\n`;
}

export function formatTimestamp(wallMs: number): string {
  return new Date(wallMs).toISOString().replace(/[-:]|\.\d+/g, '');
}

/** Costs four HMACs and holds for a day, so callers keep the result. */
export function signingKey(secretAccessKey: string, scope: string): HmacKey {
  let key = Buffer.from(`AWS4${secretAccessKey}`);
  for (const part of scope.split('/')) key = createHmac('sha256', key).update(part).digest();
  return new HmacKey(key);
}

function sign({ key, timestamp, scope }: Signer, algorithm: string, subject: string): string {
  return key.sign(`${algorithm}\n${timestamp}\n${scope}\n${subject}`);
}

/** Node gives header values one character per byte, so `latin1` hashes exactly the bytes that were sent. */
export function signRequest(
  signer: Signer,
  { method, path, query, headers, signedHeaders, payloadHash }: CanonicalRequest,
  encoding: 'latin1' | 'utf8' = 'latin1',
): string {
  const text = `${method}\n${path}\n${query}\n${headers}\n${signedHeaders}\n${payloadHash}`;
  return sign(
    signer,
    ALGORITHM,
    hash('sha256', Buffer.byteLength(text) === text.length ? text : Buffer.from(text, encoding)),
  );
}

/** Each chunk's signature covers the one before, so chunks cannot be dropped or reordered. */
export function signChunk(signer: Signer, previous: string, chunkSha256: string): string {
  return sign(signer, `${ALGORITHM}-PAYLOAD`, `${previous}\n${EMPTY_SHA256}\n${chunkSha256}`);
}

/** `trailers` has one `name:value` line for each trailing header. */
export function signTrailers(signer: Signer, previous: string, trailers: string): string {
  return sign(signer, `${ALGORITHM}-TRAILER`, `${previous}\n${hash('sha256', trailers)}`);
}
