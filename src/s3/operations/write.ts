// Writing, tagging and deleting objects.
import type { Condition, ObjectSummary } from '../../objects/api.ts';
import { eachLimited } from '../../runtime/concurrency.ts';
import { isFogError } from '../../runtime/errors.ts';
import type { Attributes } from '../../store/attributes.ts';
import { checksumHeaders } from '../checksums.ts';
import { writeCondition } from '../conditions.ts';
import type { BucketContext } from '../context.ts';
import type { Digested } from '../digests.ts';
import { notImplemented, refusalOf, S3Error } from '../errors.ts';
import { quoted, storedHeaders, unquoted } from '../headers.ts';
import { expirationHeader } from '../lifecycle.ts';
import { LIMITS } from '../limits.ts';
import { readDocument, readObjectBody } from '../payload.ts';
import { parseTagging, tagsOfHeader } from '../tags.ts';
import { checkKey, checkVersion } from '../target.ts';
import {
  allowOnly,
  childrenOf,
  type Element,
  malformed,
  parseXml,
  requiredText,
  textOf,
  toXml,
} from '../xml.ts';

const CONCURRENT_DELETES = 64;

/** Stores an object that comes in one piece. */
export async function store(
  context: BucketContext,
  { body, sizeBytes, digests }: Digested,
  { headers, tags }: Pick<Attributes, 'headers' | 'tags'>,
): Promise<{ object: ObjectSummary; checksum: Attributes['checksum'] }> {
  const { fog, bucket, key, exchange } = context;
  const describe = (): Attributes => {
    const { etag, checksums } = digests();
    const [taken] = Object.entries(checksums);
    if (!taken) return { etag, headers, tags };
    return { etag, headers, tags, checksum: { algorithm: taken[0], type: 'FULL_OBJECT', value: taken[1] } };
  };
  const object = await fog.objects.put(
    bucket,
    key,
    { body, sizeBytes, describe },
    await writeCondition(context),
  );
  exchange.set(expirationHeader(bucket, object, tags));
  return { object, checksum: describe().checksum };
}

export async function putObject(context: BucketContext): Promise<void> {
  const { headers, exchange } = context;
  const described = { headers: storedHeaders(headers), tags: tagsOfHeader(headers) };
  const { object, checksum } = await store(context, readObjectBody(context), described);
  exchange.headers.etag = quoted(object.etag);
  exchange.set(checksumHeaders(checksum));
  exchange.send(200);
}

export async function putObjectTagging(context: BucketContext): Promise<void> {
  const { fog, bucket, key, exchange } = context;
  await fog.objects.retag(bucket, key, parseTagging(await readDocument(context), LIMITS.objectTags));
  exchange.send(200);
}

export async function deleteObjectTagging({ fog, bucket, key, exchange }: BucketContext): Promise<void> {
  await fog.objects.retag(bucket, key, []);
  exchange.send(204);
}

/** Deleting what is already gone succeeds, with a condition or without. */
async function remove({ fog, bucket }: BucketContext, key: string, etag: string | undefined): Promise<void> {
  const condition: Condition | undefined = etag === undefined ? undefined : { ifMatch: unquoted(etag) };
  if (condition?.ifMatch === '') throw new S3Error('InvalidArgument', 'The ETag to match is empty.');
  try {
    await fog.objects.delete(bucket, key, condition);
  } catch (error) {
    if (!isFogError(error, 'no-such-key')) throw error;
  }
}

export async function deleteObject(context: BucketContext): Promise<void> {
  const { headers } = context;
  if ((headers['if-none-match'] ?? headers['if-unmodified-since']) !== undefined) {
    throw notImplemented('any condition on a delete but If-Match');
  }
  await remove(context, context.key, headers['if-match']);
  context.exchange.send(204);
}

function parseDoomed(object: Element) {
  if (object.children.some(({ name }) => name === 'Size' || name === 'LastModifiedTime')) {
    throw notImplemented('any condition on a delete but ETag');
  }
  allowOnly(object, ['Key', 'VersionId', 'ETag']);
  const Key = requiredText(object, 'Key');
  if (Key === '') throw malformed('a Key is empty');
  return { Key, VersionId: textOf(object, 'VersionId') || undefined, etag: textOf(object, 'ETag') };
}

export async function deleteObjects(context: BucketContext): Promise<void> {
  const root = parseXml(await readDocument(context, { maxBytes: LIMITS.listXmlBytes }), 'Delete');
  allowOnly(root, ['Object', 'Quiet']);
  const quiet = textOf(root, 'Quiet')?.trim().toLowerCase() === 'true';
  const doomed = childrenOf(root, 'Object').map(parseDoomed);
  if (doomed.length === 0 || doomed.length > LIMITS.deleteKeys) {
    throw malformed(`it must list from 1 to ${LIMITS.deleteKeys} objects`);
  }
  const refusals = new Map<(typeof doomed)[number], S3Error>();
  const deleting = eachLimited(doomed, CONCURRENT_DELETES, async (item) => {
    try {
      checkKey(item.Key);
      checkVersion(item.VersionId);
      await remove(context, item.Key, item.etag);
    } catch (error) {
      const refusal = refusalOf(error);
      if (!refusal) throw error;
      refusals.set(item, refusal);
    }
  });
  const result = (): string =>
    toXml('DeleteResult', {
      Deleted: quiet
        ? []
        : doomed.filter((item) => !refusals.has(item)).map(({ Key, VersionId }) => ({ Key, VersionId })),
      Error: [...refusals].map(([{ Key, VersionId }, { code, message }]) => ({
        Key,
        VersionId,
        Code: code,
        Message: message,
      })),
    });
  await context.exchange.sendXmlWhenDone(deleting.then(result));
}
