// Request headers, and those of them that are stored with an object. A value has one character per byte.
import type { IncomingMessage } from 'node:http';
import type { Attributes } from '../store/attributes.ts';
import { notImplemented, S3Error } from './errors.ts';
import { LIMITS } from './limits.ts';
import type { Query } from './target.ts';

export type Headers = Readonly<Record<string, string | undefined>>;

const METADATA = 'x-amz-meta-';
export const CONTENT_HEADERS = [
  'cache-control',
  'content-disposition',
  'content-encoding',
  'content-language',
  'content-type',
  'expires',
];

/** Each asks for a protection or an effect that a client must not believe it got. */
const UNSUPPORTED =
  /^x-amz-(?:(?:copy-source-)?server-side-encryption|object-lock-|grant-|website-redirect|write-offset|if-match-|rename-)/;
const PRIVATE_ACLS = ['private', 'bucket-owner-read', 'bucket-owner-full-control'];

/** A repeated header is joined as its signer joined it. Node would add a space, or drop the repeat. */
export function headersOf(request: IncomingMessage): Headers {
  const { headers, rawHeaders } = request;
  if (2 * Object.keys(headers).length === rawHeaders.length && !headers['set-cookie'])
    return headers as Headers;
  return Object.fromEntries(
    Object.entries(request.headersDistinct).map(([name, all]) => [name, all?.join(',')]),
  );
}

/** Text from a URL as a header value. A line break would start another header. */
export function asHeaderValue(name: string, text: string): string {
  const value = Buffer.from(text).toString('latin1');
  if (/[^\t\x20-\x7e\x80-\xff]/.test(value) || !/^[\w!#$%&'*+.^`|~-]+$/.test(name)) {
    throw new S3Error('InvalidArgument', `The parameter ${name} cannot be a header.`);
  }
  return value;
}

/** A presigned URL may carry `x-amz-*` headers as parameters. */
export function withHoisted(headers: Headers, query: Query): Headers {
  const merged = { ...headers };
  for (const [parameter, value] of query) {
    const name = parameter.toLowerCase();
    // The SDK for JavaScript presigns an upload with the CRC of the body it has at the time, which is none.
    const placeholder = name === 'x-amz-checksum-crc32' && value === 'AAAAAA==';
    if (name.startsWith('x-amz-') && !placeholder) merged[name] = asHeaderValue(name, value);
  }
  return merged;
}

export function refuseUnsupported(headers: Headers): void {
  for (const name in headers) if (UNSUPPORTED.test(name)) throw notImplemented(`the header ${name}`);
  const acl = headers['x-amz-acl'];
  if (acl && !PRIVATE_ACLS.includes(acl))
    throw notImplemented('access control lists: a FogKey grants access');
  if (headers['x-amz-bucket-object-lock-enabled']?.toLowerCase() === 'true')
    throw notImplemented('object lock');
  if ((headers['x-amz-storage-class'] || 'STANDARD') !== 'STANDARD') {
    throw new S3Error('InvalidStorageClass', 'The only storage class is STANDARD.');
  }
}

/** `aws-chunked` describes the request, not the object. */
function withoutFraming(encoding: string): string {
  return encoding
    .split(',')
    .filter((coding) => coding.trim().toLowerCase() !== 'aws-chunked')
    .join(',')
    .trim();
}

export function storedHeaders(headers: Headers): Attributes['headers'] {
  const stored: Attributes['headers'] = [];
  let metadataBytes = 0;
  let totalBytes = 0;
  for (const name in headers) {
    let value = headers[name] ?? '';
    if (name === 'content-encoding') value = withoutFraming(value);
    if (name.startsWith(METADATA)) metadataBytes += name.length - METADATA.length + value.length;
    else if (value === '' || !CONTENT_HEADERS.includes(name)) continue;
    totalBytes += name.length + value.length;
    stored.push([name, value]);
  }
  if (metadataBytes > LIMITS.metadataBytes || totalBytes > LIMITS.storedHeaderBytes) {
    throw new S3Error(
      'MetadataTooLarge',
      `Metadata may have ${LIMITS.metadataBytes} bytes, and ${LIMITS.storedHeaderBytes} with the content headers.`,
    );
  }
  return stored;
}

export function quoted(etag: string): string {
  return `"${etag}"`;
}

export function unquoted(etag: string): string {
  return etag.trim().replace(/^"(.*)"$/s, '$1');
}
