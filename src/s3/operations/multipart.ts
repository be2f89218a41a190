// Multipart uploads, from their beginning to their completion or abortion.
import { hash } from 'node:crypto';
import {
  type Part,
  type PartUpload,
  type PendingUpload,
  siteOfUpload,
  type UploadName,
  type UploadSettings,
} from '../../objects/uploads-api.ts';
import { ownerOf, ownerXml } from '../access.ts';
import { assemble, checksumType, parsePartList } from '../assembly.ts';
import { type Algorithm, algorithmNamed, checksumXml } from '../checksums.ts';
import { writeCondition } from '../conditions.ts';
import type { BucketContext } from '../context.ts';
import { S3Error } from '../errors.ts';
import { type Headers, quoted, storedHeaders } from '../headers.ts';
import { expirationHeader } from '../lifecycle.ts';
import { LIMITS } from '../limits.ts';
import { readDocument, readObjectBody } from '../payload.ts';
import { tagsOfHeader } from '../tags.ts';
import { parseCount, parsePageSize, parsePartNumber } from '../target.ts';
import { toXml, type XmlFields } from '../xml.ts';

function noSuchUpload(message = 'The upload does not exist. It may have been completed or aborted.'): never {
  throw new S3Error('NoSuchUpload', message);
}

function uploadName({ fog, key, query }: BucketContext): UploadName {
  const id = query.get('uploadId') ?? '';
  const site = siteOfUpload(id) ?? noSuchUpload();
  if (site !== fog.site) noSuchUpload(`The upload began at ${site}. Send all its requests there.`);
  return { key, id };
}

async function openUpload(context: BucketContext): Promise<PendingUpload> {
  return (await context.fog.uploads.get(context.bucket, uploadName(context))) ?? noSuchUpload();
}

function checksumSetting(headers: Headers): UploadSettings['checksum'] {
  const { 'x-amz-checksum-algorithm': name, 'x-amz-checksum-type': type } = headers;
  if (type && !name)
    throw new S3Error('InvalidRequest', 'x-amz-checksum-type needs x-amz-checksum-algorithm.');
  if (!name) return undefined;
  const algorithm = algorithmNamed(name);
  return { algorithm: algorithm.name, type: checksumType(algorithm, type) };
}

export async function createMultipartUpload(context: BucketContext): Promise<void> {
  const { fog, bucket, key, headers, proof, exchange } = context;
  const { id, checksum } = await fog.uploads.begin(bucket, key, {
    initiator: proof.caller.name,
    headers: storedHeaders(headers),
    tags: tagsOfHeader(headers),
    checksum: checksumSetting(headers),
  });
  exchange.set(
    checksum && { 'x-amz-checksum-algorithm': checksum.algorithm, 'x-amz-checksum-type': checksum.type },
  );
  exchange.sendXml(
    toXml('InitiateMultipartUploadResult', { Bucket: bucket.name, Key: printable(key), UploadId: id }),
  );
}

/** A key that XML 1.0 cannot hold would stop the client from parsing an answer that merely echoes it. */
function printable(key: string): string {
  return key.replace(/(?![\t\n\r\x7f-\x9f])[\p{Cc}\ufffe\uffff]/gu, '\ufffd');
}

/** Checks that a part can be stored, before its bytes are asked for. */
export async function preparePart(
  context: BucketContext,
): Promise<{ algorithm: Algorithm | undefined; put(part: PartUpload): Promise<Part> }> {
  const number = parsePartNumber(context.query.get('partNumber'));
  const upload = await openUpload(context);
  return {
    algorithm: upload.checksum && algorithmNamed(upload.checksum.algorithm),
    put: async (part) =>
      (await context.fog.uploads.putPart(context.bucket, upload, number, part)) ?? noSuchUpload(),
  };
}

export function partChecksumsXml({ checksums }: Part): XmlFields {
  return Object.fromEntries(
    Object.entries(checksums).map(([name, value]) => [algorithmNamed(name).element, value]),
  );
}

export async function uploadPart(context: BucketContext): Promise<void> {
  const { exchange } = context;
  const { algorithm, put } = await preparePart(context);
  const { etag, checksums } = await put(readObjectBody(context, algorithm));
  exchange.headers.etag = quoted(etag);
  for (const [name, value] of Object.entries(checksums))
    exchange.headers[algorithmNamed(name).header] = value;
  exchange.send(200);
}

export async function listParts(context: BucketContext): Promise<void> {
  const { fog, bucket, key, query, exchange } = context;
  const limit = parsePageSize('max-parts', query.get('max-parts'));
  const after = parseCount('part-number-marker', query.get('part-number-marker') || undefined) ?? 0;
  const upload = await openUpload(context);
  const found = await fog.uploads.parts(upload, Math.min(after, LIMITS.parts), limit + 1);
  const page = found.slice(0, limit);
  exchange.sendXml(
    toXml('ListPartsResult', {
      Bucket: bucket.name,
      Key: printable(key),
      UploadId: upload.id,
      Initiator: ownerXml(upload.initiator),
      Owner: ownerXml(ownerOf(bucket)),
      StorageClass: 'STANDARD',
      ChecksumAlgorithm: upload.checksum?.algorithm,
      ChecksumType: upload.checksum?.type,
      PartNumberMarker: after,
      NextPartNumberMarker: page.at(-1)?.number ?? after,
      MaxParts: limit,
      IsTruncated: limit > 0 && found.length > limit,
      Part: page.map((part) => ({
        PartNumber: part.number,
        LastModified: new Date(part.modifiedMs).toISOString(),
        ETag: quoted(part.etag),
        Size: part.sizeBytes,
        ...partChecksumsXml(part),
      })),
    }),
  );
}

export async function completeMultipartUpload(context: BucketContext): Promise<void> {
  const { fog, bucket, key, headers, exchange } = context;
  const name = uploadName(context);
  // Here a checksum header is about the object, not about this XML.
  const listed = parsePartList(
    await readDocument(context, { maxBytes: LIMITS.listXmlBytes, claimed: undefined }),
  );
  const complete = async (): Promise<string> => {
    const object = await fog.uploads.complete(bucket, name, {
      fingerprint: hash('sha256', JSON.stringify(listed)),
      condition: () => writeCondition(context),
      choose: async (upload, stored) => ({
        numbers: listed.map(({ number }) => number),
        attributes: await assemble(upload, listed, stored, headers),
      }),
    });
    if (!object) return noSuchUpload();
    exchange.set(expirationHeader(bucket, object, object.tags));
    return toXml('CompleteMultipartUploadResult', {
      Location: exchange.url(),
      Bucket: bucket.name,
      Key: printable(key),
      ETag: quoted(object.etag),
      ...checksumXml(object.checksum),
    });
  };
  await exchange.sendXmlWhenDone(complete());
}

export async function abortMultipartUpload(context: BucketContext): Promise<void> {
  if (!(await context.fog.uploads.abort(context.bucket, uploadName(context)))) noSuchUpload();
  context.exchange.send(204);
}
