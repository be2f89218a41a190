// Reading an object, its attributes and its tags.
import type { ByteRange, OpenObject, OpenOptions } from '../../objects/api.ts';
import type { Attributes } from '../../store/attributes.ts';
import { algorithmNamed, type Checksum, checksumHeaders, checksumXml } from '../checksums.ts';
import { isUnmodified, rangeApplies } from '../conditions.ts';
import type { BucketContext } from '../context.ts';
import { noSuchKey, S3Error } from '../errors.ts';
import type { Exchange } from '../exchange.ts';
import { asHeaderValue, CONTENT_HEADERS, type Headers, quoted } from '../headers.ts';
import { expirationHeader } from '../lifecycle.ts';
import { LIMITS } from '../limits.ts';
import { parseRange, type RangeAsked, resolveRange, unsatisfiable } from '../ranges.ts';
import { taggingXml } from '../tags.ts';
import { parseCount, parsePageSize, parsePartNumber } from '../target.ts';
import { toXml, type XmlFields } from '../xml.ts';

type Answer = Record<string, string | number>;

/** The bytes that a request asks for, and the checksum of exactly those, if there is one. */
interface Selection {
  range: ByteRange | undefined;
  checksum: Checksum | undefined;
}

const ATTRIBUTE_NAMES = ['ETag', 'Checksum', 'ObjectParts', 'StorageClass', 'ObjectSize'];
const CACHE_HEADERS = ['etag', 'last-modified', 'cache-control', 'expires'];

/** Says that a site answered from what it knows alone, so that more may exist. */
export function markLocal(exchange: Exchange, { local }: { local: boolean }): void {
  if (local) exchange.headers['x-fogtree-answer'] = 'local';
}

/** Holds one version of an object open while `use` runs. */
export async function withObject<T>(
  { fog, bucket, key, exchange }: BucketContext,
  options: OpenOptions,
  use: (object: OpenObject) => Promise<T> | T,
): Promise<T> {
  const object = await fog.objects.open(bucket, key, options);
  if ('missing' in object) {
    markLocal(exchange, object);
    throw noSuchKey(key);
  }
  try {
    exchange.headers['x-fogtree-source'] = object.source;
    exchange.headers['server-timing'] = `lookup;dur=${object.lookupMs ? object.lookupMs.toFixed(2) : '0.00'}`;
    return await use(object);
  } finally {
    object.close();
  }
}

function selectPart({ sizeBytes, attributes: { parts, checksum } }: OpenObject, number: number): Selection {
  if (!parts && number === 1)
    return { range: sizeBytes > 0 ? { start: 0, end: sizeBytes } : undefined, checksum };
  const part = parts?.[number - 1];
  if (!parts || !part) throw new S3Error('InvalidPart', `The object has no part ${number}.`);
  const start = parts.slice(0, number - 1).reduce((sum, earlier) => sum + earlier.sizeBytes, 0);
  return {
    range: { start, end: start + part.sizeBytes },
    checksum: checksum && part.checksum ? { ...checksum, value: part.checksum } : undefined,
  };
}

function selectRange(
  { headers, exchange }: BucketContext,
  object: OpenObject,
  asked?: RangeAsked,
): Selection {
  const { sizeBytes, attributes } = object;
  if (!asked || !rangeApplies(headers['if-range'], object))
    return { range: undefined, checksum: attributes.checksum };
  const range = resolveRange(asked, sizeBytes);
  if (range) return { range, checksum: undefined };
  exchange.headers['content-range'] = `bytes */${sizeBytes}`;
  throw unsatisfiable(headers.range ?? '', sizeBytes);
}

function describe({ bucket, query }: BucketContext, object: OpenObject): Answer {
  const { headers, tags } = object.attributes;
  const answer: Answer = {
    etag: quoted(object.etag),
    'last-modified': new Date(object.modifiedMs).toUTCString(),
    'accept-ranges': 'bytes',
    'content-type': 'binary/octet-stream',
  };
  for (const [name, value] of headers) answer[name] = value;
  for (const name of query.size > 0 ? CONTENT_HEADERS : []) {
    const override = query.get(`response-${name}`);
    if (override !== undefined) answer[name] = asHeaderValue(`response-${name}`, override);
  }
  if (tags.length > 0) answer['x-amz-tagging-count'] = tags.length;
  return Object.assign(answer, expirationHeader(bucket, object, tags));
}

function sendUnmodified(exchange: Exchange, answer: Answer): void {
  exchange.set(Object.fromEntries(Object.entries(answer).filter(([name]) => CACHE_HEADERS.includes(name))));
  exchange.send(304);
}

function serveObject(context: BucketContext, withBody: boolean): Promise<void> {
  const { headers, query, exchange } = context;
  const asked = parseRange(headers.range);
  const partNumber = query.has('partNumber') ? parsePartNumber(query.get('partNumber')) : undefined;
  if (asked && partNumber) throw new S3Error('InvalidRequest', 'Ask for a Range or a partNumber, not both.');
  const first = asked && 'first' in asked ? Math.min(asked.first, Number.MAX_SAFE_INTEGER) : 0;

  return withObject(context, { from: withBody ? first : 'none' }, (object) => {
    const answer = describe(context, object);
    if (isUnmodified(headers, object)) return sendUnmodified(exchange, answer);
    const { range, checksum } = partNumber
      ? selectPart(object, partNumber)
      : selectRange(context, object, asked);
    const sizeBytes = range ? range.end - range.start : object.sizeBytes;
    const status = range && sizeBytes > 0 ? 206 : 200;
    if (range && status === 206)
      answer['content-range'] = `bytes ${range.start}-${range.end - 1}/${object.sizeBytes}`;
    if (partNumber && object.attributes.parts)
      answer['x-amz-mp-parts-count'] = object.attributes.parts.length;
    if (headers['x-amz-checksum-mode']?.toUpperCase() === 'ENABLED')
      Object.assign(answer, checksumHeaders(checksum));
    if (withBody && sizeBytes > 0) {
      const bytes = object.atHand()?.subarray(range?.start, range?.end);
      return bytes && sizeBytes <= LIMITS.smallBodyBytes
        ? exchange.sendBytes(status, bytes, answer)
        : exchange.sendStream(status, sizeBytes, object.read(range), answer);
    }
    exchange.set(answer);
    return exchange.send(status, sizeBytes);
  });
}

export function getObject(context: BucketContext): Promise<void> {
  return serveObject(context, true);
}

export function headObject(context: BucketContext): Promise<void> {
  return serveObject(context, false);
}

export function getObjectTagging(context: BucketContext): Promise<void> {
  return withObject(context, { from: 'none' }, ({ attributes }) =>
    context.exchange.sendXml(taggingXml(attributes.tags)),
  );
}

function partsXml({ parts, checksum }: Attributes, headers: Headers): XmlFields | undefined {
  if (!parts) return undefined;
  const limit = parsePageSize('x-amz-max-parts', headers['x-amz-max-parts']);
  const after = parseCount('x-amz-part-number-marker', headers['x-amz-part-number-marker']) ?? 0;
  const page = parts.slice(after, after + limit);
  return {
    PartsCount: parts.length,
    PartNumberMarker: after,
    NextPartNumberMarker: page.at(-1)?.number,
    MaxParts: limit,
    IsTruncated: after + limit < parts.length,
    Part: page.map((part) => ({
      PartNumber: part.number,
      Size: part.sizeBytes,
      ...(checksum && { [algorithmNamed(checksum.algorithm).element]: part.checksum }),
    })),
  };
}

export function getObjectAttributes(context: BucketContext): Promise<void> {
  const { headers, exchange } = context;
  const names = headers['x-amz-object-attributes']?.match(/[^\s,]+/g) ?? [''];
  if (names.some((name) => !ATTRIBUTE_NAMES.includes(name))) {
    throw new S3Error(
      'InvalidArgument',
      `x-amz-object-attributes must list some of ${ATTRIBUTE_NAMES.join(', ')}.`,
    );
  }
  return withObject(context, { from: 'none' }, (object) => {
    if (isUnmodified(headers, object)) return sendUnmodified(exchange, describe(context, object));
    const all: XmlFields = {
      ETag: object.etag,
      Checksum: checksumXml(object.attributes.checksum),
      ObjectParts: partsXml(object.attributes, headers),
      StorageClass: 'STANDARD',
      ObjectSize: object.sizeBytes,
    };
    exchange.headers['last-modified'] = new Date(object.modifiedMs).toUTCString();
    const asked = Object.entries(all).filter(([name]) => names.includes(name));
    return exchange.sendXml(toXml('GetObjectAttributesResponse', Object.fromEntries(asked)));
  });
}
