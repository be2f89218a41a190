// Listings of objects, in S3's three dialects, and of unfinished uploads.
import { isUtf8 } from 'node:buffer';
import type { Listing, ObjectSummary } from '../../objects/api.ts';
import { ownerOf, ownerXml } from '../access.ts';
import type { BucketContext } from '../context.ts';
import { S3Error } from '../errors.ts';
import { quoted } from '../headers.ts';
import { LIMITS } from '../limits.ts';
import { encodePath } from '../sigv4.ts';
import { checkVersion, parsePageSize, type Query } from '../target.ts';
import { toXml, type XmlFields } from '../xml.ts';
import { markLocal } from './read.ts';

/** What all listings share. */
interface Terms {
  prefix: string;
  delimiter: string;
  limit: number;
  /** Applied to every key and part of a key in the answer. */
  encode(text: string): string;
}

function bounded(name: string, text: string): string {
  if (Buffer.byteLength(text) <= LIMITS.keyBytes) return text;
  throw new S3Error('InvalidArgument', `${name} may have at most ${LIMITS.keyBytes} bytes.`);
}

function keyParameter(query: Query, name: string): string {
  return bounded(name, query.get(name) ?? '');
}

function parseTerms(query: Query, limitName: string): Terms {
  const encoding = query.get('encoding-type');
  if (encoding && encoding !== 'url') throw new S3Error('InvalidArgument', 'encoding-type must be url.');
  return {
    prefix: keyParameter(query, 'prefix'),
    delimiter: keyParameter(query, 'delimiter'),
    limit: parsePageSize(limitName, query.get(limitName)),
    encode: encoding ? encodePath : (text) => text,
  };
}

function termsXml({ prefix, delimiter, encode }: Terms, query: Query): XmlFields {
  return {
    Prefix: encode(prefix),
    Delimiter: encode(delimiter) || undefined,
    EncodingType: query.get('encoding-type') || undefined,
  };
}

function prefixesXml(prefixes: string[], { encode }: Terms): XmlFields[] {
  return prefixes.map((prefix) => ({ Prefix: encode(prefix) }));
}

function objectXml(
  { key, modifiedMs, etag, sizeBytes }: ObjectSummary,
  { encode }: Terms,
  owner?: string,
): XmlFields {
  return {
    Key: encode(key),
    LastModified: new Date(modifiedMs).toISOString(),
    ETag: quoted(etag),
    Size: sizeBytes,
    Owner: owner && ownerXml(owner),
    StorageClass: 'STANDARD',
  };
}

/** One page, and the elements that open it in every dialect. */
async function page(
  context: BucketContext,
  after: string,
): Promise<Listing & { terms: Terms; head: XmlFields }> {
  const { fog, bucket, query, exchange } = context;
  const terms = parseTerms(query, 'max-keys');
  const { prefix, delimiter, limit } = terms;
  const listing = await fog.objects.list(bucket, { prefix, delimiter, after, limit });
  markLocal(exchange, listing);
  const head = {
    Name: bucket.name,
    ...termsXml(terms, query),
    MaxKeys: limit,
    IsTruncated: listing.next !== undefined,
  };
  return { ...listing, terms, head };
}

export async function listObjects(context: BucketContext): Promise<void> {
  const marker = keyParameter(context.query, 'marker');
  const { objects, prefixes, next, terms, head } = await page(context, marker);
  context.exchange.sendXml(
    toXml('ListBucketResult', {
      ...head,
      Marker: terms.encode(marker),
      NextMarker: terms.delimiter ? next && terms.encode(next) : undefined,
      Contents: objects.map((object) => objectXml(object, terms, ownerOf(context.bucket))),
      CommonPrefixes: prefixesXml(prefixes, terms),
    }),
  );
}

function parseToken(token: string): string {
  const bytes = Buffer.from(token, 'base64url');
  if (isUtf8(bytes) && bytes.toString('base64url') === token)
    return bounded('continuation-token', bytes.toString());
  throw new S3Error('InvalidArgument', 'The continuation token is not one that a listing gave.');
}

export async function listObjectsV2(context: BucketContext): Promise<void> {
  const { query, bucket, exchange } = context;
  if (query.get('list-type') !== '2') throw new S3Error('InvalidArgument', 'list-type must be 2.');
  const token = query.get('continuation-token');
  const startAfter = keyParameter(query, 'start-after');
  const { objects, prefixes, next, terms, head } = await page(
    context,
    token ? parseToken(token) : startAfter,
  );
  const owner = query.get('fetch-owner')?.toLowerCase() === 'true' ? ownerOf(bucket) : undefined;
  exchange.sendXml(
    toXml('ListBucketResult', {
      ...head,
      KeyCount: objects.length + prefixes.length,
      StartAfter: terms.encode(startAfter) || undefined,
      ContinuationToken: token,
      NextContinuationToken: next && Buffer.from(next).toString('base64url'),
      Contents: objects.map((object) => objectXml(object, terms, owner)),
      CommonPrefixes: prefixesXml(prefixes, terms),
    }),
  );
}

export async function listObjectVersions(context: BucketContext): Promise<void> {
  const { query, bucket, exchange } = context;
  const marker = keyParameter(query, 'key-marker');
  const versionMarker = query.get('version-id-marker') ?? '';
  checkVersion(versionMarker || undefined);
  const { objects, prefixes, next, terms, head } = await page(context, marker);
  exchange.sendXml(
    toXml('ListVersionsResult', {
      ...head,
      KeyMarker: terms.encode(marker),
      VersionIdMarker: versionMarker,
      NextKeyMarker: next && terms.encode(next),
      NextVersionIdMarker: next && 'null',
      Version: objects.map((object) => ({
        ...objectXml(object, terms, ownerOf(bucket)),
        VersionId: 'null',
        IsLatest: true,
      })),
      CommonPrefixes: prefixesXml(prefixes, terms),
    }),
  );
}

export async function listMultipartUploads({ fog, bucket, query, exchange }: BucketContext): Promise<void> {
  const terms = parseTerms(query, 'max-uploads');
  const { prefix, delimiter, limit, encode } = terms;
  const key = keyParameter(query, 'key-marker');
  const after = { key, id: key && keyParameter(query, 'upload-id-marker').slice(0, 128) };
  const { uploads, prefixes, next } = await fog.uploads.list(bucket, { prefix, delimiter, after, limit });
  exchange.sendXml(
    toXml('ListMultipartUploadsResult', {
      Bucket: bucket.name,
      ...termsXml(terms, query),
      KeyMarker: encode(after.key),
      UploadIdMarker: after.id,
      NextKeyMarker: next && encode(next.key),
      NextUploadIdMarker: next?.id,
      MaxUploads: limit,
      IsTruncated: next !== undefined,
      Upload: uploads.map((upload) => ({
        Key: encode(upload.key),
        UploadId: upload.id,
        Initiator: ownerXml(upload.initiator),
        Owner: ownerXml(ownerOf(bucket)),
        StorageClass: 'STANDARD',
        Initiated: new Date(upload.startedMs).toISOString(),
        ChecksumAlgorithm: upload.checksum?.algorithm,
        ChecksumType: upload.checksum?.type,
      })),
      CommonPrefixes: prefixesXml(prefixes, terms),
    }),
  );
}
