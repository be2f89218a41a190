// Copying an object, or a range of one into a part. The source may be at any site.
import type { ByteRange, OpenObject } from '../../objects/api.ts';
import { authorize } from '../access.ts';
import { type Algorithm, algorithmNamed, checksumXml } from '../checksums.ts';
import { isUnmodified } from '../conditions.ts';
import type { BucketContext } from '../context.ts';
import { type Digested, type Digests, digested, startDigester } from '../digests.ts';
import { preconditionFailed, S3Error } from '../errors.ts';
import { type Headers, quoted, storedHeaders } from '../headers.ts';
import { LIMITS } from '../limits.ts';
import { parseCopyRange, unsatisfiable } from '../ranges.ts';
import { tagsOfHeader } from '../tags.ts';
import { parseCopySource } from '../target.ts';
import { toXml } from '../xml.ts';
import { partChecksumsXml, preparePart } from './multipart.ts';
import { withObject } from './read.ts';
import { store } from './write.ts';

/** Answers with what `copy` makes of the source, once the caller is known to have the right to read it. */
async function fromSource(
  context: BucketContext,
  from: number,
  copy: (source: OpenObject, isTarget: boolean) => Promise<string>,
): Promise<void> {
  const { fog, headers, proof, exchange } = context;
  const { bucket: name, key } = parseCopySource(headers['x-amz-copy-source'] ?? '');
  const expectedOwner = headers['x-amz-source-expected-bucket-owner'];
  const bucket = await authorize(fog.buckets, name, { caller: proof.caller, right: 'read', expectedOwner });
  await withObject({ ...context, bucket, key }, { from }, (source) => {
    if (isUnmodified(headers, source, 'x-amz-copy-source-')) {
      throw preconditionFailed('x-amz-copy-source-If-None-Match or -If-Modified-Since');
    }
    if (source.sizeBytes > LIMITS.smallBodyBytes) exchange.admit('uploads');
    return exchange.sendXmlWhenDone(copy(source, name === context.bucket.name && key === context.key));
  });
}

function bytesOf(source: OpenObject, range: ByteRange, algorithm: Algorithm | undefined): Digested {
  const sizeBytes = range.end - range.start;
  if (sizeBytes > LIMITS.bodyBytes) {
    throw new S3Error(
      'InvalidRequest',
      `One request may copy at most ${LIMITS.bodyBytes} bytes. Copy it in parts.`,
    );
  }
  async function* produce(done: (digests: Digests) => void): AsyncGenerator<Uint8Array> {
    const digester = await startDigester([algorithm], sizeBytes);
    try {
      for await (const bytes of source.read(range)) {
        await digester.update(bytes);
        yield bytes;
      }
      done(await digester.finish());
    } finally {
      digester.close();
    }
  }
  return digested(sizeBytes, produce);
}

function replaces(headers: Headers, name: string): boolean {
  const directive = headers[name] ?? 'COPY';
  if (directive === 'COPY' || directive === 'REPLACE') return directive === 'REPLACE';
  throw new S3Error('InvalidArgument', `${name} must be COPY or REPLACE.`);
}

export function copyObject(context: BucketContext): Promise<void> {
  const { headers } = context;
  const newHeaders = replaces(headers, 'x-amz-metadata-directive') ? storedHeaders(headers) : undefined;
  const newTags = replaces(headers, 'x-amz-tagging-directive') ? tagsOfHeader(headers) : undefined;
  const newAlgorithm = headers['x-amz-checksum-algorithm'];

  return fromSource(context, 0, async (source, isTarget) => {
    if (isTarget && !newHeaders && !newTags && !newAlgorithm) {
      throw new S3Error(
        'InvalidRequest',
        'A copy of an object to itself must change its metadata, tags or checksum.',
      );
    }
    const { attributes, sizeBytes } = source;
    const algorithm = newAlgorithm ?? attributes.checksum?.algorithm;
    const { object, checksum } = await store(
      context,
      bytesOf(source, { start: 0, end: sizeBytes }, algorithm ? algorithmNamed(algorithm) : undefined),
      { headers: newHeaders ?? attributes.headers, tags: newTags ?? attributes.tags },
    );
    return toXml('CopyObjectResult', {
      ETag: quoted(object.etag),
      LastModified: new Date(object.modifiedMs).toISOString(),
      ...checksumXml(checksum),
    });
  });
}

export async function uploadPartCopy(context: BucketContext): Promise<void> {
  const header = context.headers['x-amz-copy-source-range'];
  const asked = header === undefined ? undefined : parseCopyRange(header);
  const { algorithm, put } = await preparePart(context);

  return fromSource(context, asked?.start ?? 0, async (source) => {
    const range = asked ?? { start: 0, end: source.sizeBytes };
    if (range.end > source.sizeBytes) throw unsatisfiable(header ?? '', source.sizeBytes);
    const part = await put(bytesOf(source, range, algorithm));
    return toXml('CopyPartResult', {
      ETag: quoted(part.etag),
      LastModified: new Date(part.modifiedMs).toISOString(),
      ...partChecksumsXml(part),
    });
  });
}
