// The rows of multipart uploads, kept in step with their counters and with the ownership of their parts' files.
import { FogError } from '../runtime/errors.ts';
import type { Content } from '../store/content.ts';
import type { Contents } from '../store/contents.ts';
import { countPinnedBytes } from '../store/entries.ts';
import { type Tables, type Transaction, table } from '../store/tables.ts';
import { objectId } from '../store/versions.ts';
import type { Completed, Part, PendingUpload } from './uploads-api.ts';

/** At one site. */
export const MAX_OPEN_UPLOADS = { perBucket: 10_000, perKey: 1000 } as const;

export interface UploadRow {
  bucketId: string;
  upload: PendingUpload;
  /** When it began, or last got a part. */
  activeMs: number;
  /** Counts the parts stored, so that a completion can tell that those it chose are still the same. */
  revision: number;
}

/** By upload id. */
export const UPLOADS = table<UploadRow>('upload');

/** By object id: the ids of its open uploads, in order. Keys may hold any byte, so no separator would sort. */
export const UPLOADS_OF_KEY = table<string[]>('uploads-of');

/** By `partKey`. */
export const PARTS = table<{ part: Part; content: Content }>('part');

/** By upload id: the answer to give again to a client that never heard it. */
export const RECEIPTS = table<{ id: string; version: string; fingerprint: string; completed: Completed }>(
  'receipt',
);

const openCounter = (bucketId: string): string => `open-uploads/${bucketId}`;

export function partKey(uploadId: string, number: number): string {
  return `${uploadId}/${String(number).padStart(5, '0')}`;
}

export async function addUpload(tables: Tables, row: UploadRow): Promise<void> {
  const { bucketId, upload } = row;
  const id = objectId(bucketId, upload.key);
  const refuse = (subject: string, limit: number): never => {
    throw new FogError(
      'too-many-uploads',
      `the ${subject} has ${limit} open uploads: complete or abort some`,
    );
  };
  await tables.transactOn(`uploads of ${id}`, async (tx) => {
    const { perBucket, perKey } = MAX_OPEN_UPLOADS;
    if ((await tables.counter(openCounter(bucketId))) >= perBucket) refuse('bucket', perBucket);
    const others = (await tx.get(UPLOADS_OF_KEY, id)) ?? [];
    if (others.length >= perKey) refuse('key', perKey);
    tx.put(UPLOADS_OF_KEY, id, [...others, upload.id].sort());
    tx.put(UPLOADS, upload.id, row);
    tx.count(openCounter(bucketId), 1);
  });
}

export async function replacePart(
  tx: Transaction,
  contents: Contents,
  row: UploadRow,
  stored: { part: Part; content: Content },
): Promise<void> {
  const key = partKey(row.upload.id, stored.part.number);
  const before = await tx.get(PARTS, key);
  await contents.replace(tx, before?.content ?? [], stored.content);
  tx.put(PARTS, key, stored);
  tx.put(UPLOADS, row.upload.id, { ...row, activeMs: stored.part.modifiedMs, revision: row.revision + 1 });
  countPinnedBytes(tx, row.bucketId, stored.part.sizeBytes - (before?.part.sizeBytes ?? 0));
}

/**
 * Removes an upload and lets go of its files, which the same transaction may then give to an object.
 * `row` must have been read through `tx`: every new part changes it, so the scan here cannot miss one.
 */
export async function removeUpload(
  tx: Transaction,
  { tables, contents }: { tables: Tables; contents: Contents },
  { bucketId, upload }: UploadRow,
): Promise<void> {
  for await (const [key, { part, content }] of tables.rows(PARTS, `${upload.id}/`)) {
    await contents.replace(tx, content, []);
    tx.delete(PARTS, key);
    countPinnedBytes(tx, bucketId, -part.sizeBytes);
  }
  const id = objectId(bucketId, upload.key);
  const others = (await tx.get(UPLOADS_OF_KEY, id))?.filter((other) => other !== upload.id) ?? [];
  if (others.length > 0) tx.put(UPLOADS_OF_KEY, id, others);
  else tx.delete(UPLOADS_OF_KEY, id);
  tx.delete(UPLOADS, upload.id);
  tx.count(openCounter(bucketId), -1);
}
