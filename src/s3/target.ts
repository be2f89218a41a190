// What a request names: a bucket, a key and parameters, each decoded exactly once and never normalised.
import { S3Error } from './errors.ts';
import { LIMITS } from './limits.ts';

export type Query = ReadonlyMap<string, string>;

export interface Target {
  /** Empty when the request is about the whole service. */
  bucket: string;
  /** Empty when the request is about a bucket. */
  key: string;
  query: Query;
  path: string;
  /** The path as it was sent. */
  rawPath: string;
}

const NO_QUERY: Query = new Map();
const NEEDS_DECODING = /[%\x80-\xff]/;

/** Node gives one character per byte, and some clients send UTF-8 unescaped. */
function decode(text: string): string {
  if (!NEEDS_DECODING.test(text)) return text;
  try {
    return decodeURIComponent(text.replace(/[\x80-\xff]/g, (byte) => `%${byte.charCodeAt(0).toString(16)}`));
  } catch {
    throw new S3Error('InvalidURI', "Couldn't parse the specified URI.");
  }
}

function cut(text: string, separator: string): [before: string, after: string] {
  const at = text.indexOf(separator);
  return at < 0 ? [text, ''] : [text.slice(0, at), text.slice(at + 1)];
}

/** In a query, unlike a path, `+` is a space. */
export function parsePairs(text: string): [string, string][] {
  return text
    .replaceAll('+', ' ')
    .split('&')
    .filter((pair) => pair !== '')
    .map((pair) => {
      const [name, value] = cut(pair, '=');
      return [decode(name), decode(value)];
    });
}

function parseQuery(text: string): Query {
  if (text === '') return NO_QUERY;
  const pairs = parsePairs(text);
  const query = new Map(pairs);
  if (query.size < pairs.length) throw new S3Error('InvalidArgument', 'A query parameter is given twice.');
  return query;
}

function bucketOfHost(host: string, domains: readonly string[]): string | undefined {
  if (domains.length === 0) return undefined;
  const name = host.replace(/:\d*$/, '').toLowerCase();
  if (domains.includes(name)) return undefined;
  const [longest] = domains
    .filter((domain) => name.endsWith(`.${domain}`))
    .sort((a, b) => b.length - a.length);
  return longest === undefined ? undefined : name.slice(0, -longest.length - 1);
}

export function parseTarget(url: string, host: string, domains: readonly string[]): Target {
  const [rawPath, rawQuery] = cut(url.startsWith('/') ? url : url.replace(/^https?:\/\/[^/?]*/i, ''), '?');
  const path = decode(rawPath);
  const hosted = bucketOfHost(host, domains);
  const [bucket, key] = hosted === undefined ? cut(path.slice(1), '/') : [hosted, path.slice(1)];
  if (!path.startsWith('/') || (bucket === '' && key !== '')) {
    throw new S3Error('InvalidURI', "Couldn't parse the specified URI.");
  }
  return { bucket, key, query: parseQuery(rawQuery), path, rawPath };
}

export function parseCopySource(header: string): { bucket: string; key: string } {
  const [rawPath, rawQuery] = cut(header, '?');
  const [bucket, key] = cut(decode(rawPath).replace(/^\//, ''), '/');
  const query = parseQuery(rawQuery);
  if (bucket === '' || key === '' || [...query.keys()].some((name) => name !== 'versionId')) {
    throw new S3Error('InvalidArgument', 'x-amz-copy-source must be BUCKET/KEY, percent-encoded.');
  }
  checkKey(key);
  checkVersion(query.get('versionId'));
  return { bucket, key };
}

export function checkKey(key: string): void {
  const sizeBytes = Buffer.byteLength(key);
  if (sizeBytes <= LIMITS.keyBytes) return;
  throw new S3Error('KeyTooLongError', `A key may have at most ${LIMITS.keyBytes} bytes.`, {
    Size: sizeBytes,
    MaxSizeAllowed: LIMITS.keyBytes,
  });
}

/** In a bucket without versioning, every object's version is `null`. */
export function checkVersion(versionId: string | undefined): void {
  if (versionId !== undefined && versionId !== 'null') {
    throw new S3Error('InvalidArgument', 'Buckets are not versioned, so the only version id is null.');
  }
}

export function isBucketName(name: string): boolean {
  return /^[a-z0-9][a-z0-9.-]{1,61}[a-z0-9]$/.test(name) && !/\.\.|\.-|-\.|^\d+(\.\d+){3}$/.test(name);
}

/** A parameter or header that must be a whole number, if it is there. */
export function parseCount(name: string, text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  if (!/^\d{1,15}$/.test(text)) throw new S3Error('InvalidArgument', `${name} must be a whole number.`);
  return Number(text);
}

export function parsePageSize(name: string, text: string | undefined): number {
  return Math.min(parseCount(name, text) ?? LIMITS.pageItems, LIMITS.pageItems);
}

export function parsePartNumber(text: string | undefined): number {
  const number = parseCount('partNumber', text) ?? 0;
  if (number >= 1 && number <= LIMITS.parts) return number;
  throw new S3Error('InvalidArgument', `partNumber must be from 1 to ${LIMITS.parts}.`);
}
