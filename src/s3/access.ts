// What a key may do to a bucket.
import type { Bucket, Buckets } from '../objects/api.ts';
import type { PlannedKey } from '../resources/plan.ts';
import { S3Error } from './errors.ts';
import { isBucketName } from './target.ts';

/** `remove` is the right to delete the bucket itself. */
export type Right = 'read' | 'write' | 'remove';

export function may(caller: PlannedKey, right: Right, bucket: Bucket): boolean {
  if (bucket.owner === caller.name) return true;
  if (right === 'remove' && !caller.createBuckets) return false;
  return caller.buckets.some(
    ({ name, access }) =>
      (name === bucket.name || name === '*') && (right === 'read' || access === 'read-write'),
  );
}

/** The name that S3 shows as the owner of a bucket and its objects. */
export function ownerOf(bucket: Bucket): string {
  return bucket.owner ?? 'fogtree';
}

export function ownerXml(name: string): { ID: string; DisplayName: string } {
  return { ID: name, DisplayName: name };
}

export interface Need {
  caller: PlannedKey;
  right: Right;
  /** From `x-amz-expected-bucket-owner`. */
  expectedOwner: string | undefined;
}

export async function authorize(buckets: Buckets, name: string, need: Need): Promise<Bucket> {
  const { caller, right, expectedOwner } = need;
  if (!isBucketName(name)) throw new S3Error('NoSuchBucket', 'No bucket can have that name.');
  const bucket = await buckets.get(name);
  if (!may(caller, right, bucket)) {
    throw new S3Error('AccessDenied', `The key ${caller.name} may not ${right} the bucket ${name}.`);
  }
  if (expectedOwner !== undefined && expectedOwner !== ownerOf(bucket)) {
    throw new S3Error('AccessDenied', `The bucket ${name} does not have the expected owner.`);
  }
  return bucket;
}
