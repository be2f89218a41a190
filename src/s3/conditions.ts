// Conditional requests. A read checks the version it has open; a write leaves the check to the bucket's authority.
import type { Condition, ObjectSummary } from '../objects/api.ts';
import type { BucketContext } from './context.ts';
import { notImplemented, preconditionFailed } from './errors.ts';
import { type Headers, unquoted } from './headers.ts';

type Validators = Pick<ObjectSummary, 'etag' | 'modifiedMs'>;

function listed(header: string, etag: string, comparison: 'strong' | 'weak'): boolean {
  return header.split(',').some((item) => {
    const tag = unquoted(comparison === 'weak' ? item.trim().replace(/^W\//, '') : item);
    return tag === '*' || tag === etag;
  });
}

/** HTTP dates have whole seconds. Gives `undefined` for no date or a bad one, which is to be ignored. */
function changedSince(header: string | undefined, { modifiedMs }: Validators): boolean | undefined {
  const sinceMs = header === undefined ? Number.NaN : Date.parse(header);
  return Number.isNaN(sinceMs) ? undefined : modifiedMs - (modifiedMs % 1000) > sinceMs;
}

/** Throws if a precondition fails, and says whether the client already has this version (RFC 9110, 13.2.2). */
export function isUnmodified(headers: Headers, object: Validators, prefix = ''): boolean {
  const ifMatch = headers[`${prefix}if-match`];
  if (ifMatch !== undefined) {
    if (!listed(ifMatch, object.etag, 'strong')) throw preconditionFailed(`${prefix}If-Match`);
  } else if (changedSince(headers[`${prefix}if-unmodified-since`], object)) {
    throw preconditionFailed(`${prefix}If-Unmodified-Since`);
  }
  const ifNoneMatch = headers[`${prefix}if-none-match`];
  if (ifNoneMatch !== undefined) return listed(ifNoneMatch, object.etag, 'weak');
  return changedSince(headers[`${prefix}if-modified-since`], object) === false;
}

/** Whether a resumed download is still of the same version, and so may have its range. */
export function rangeApplies(ifRange: string | undefined, { etag, modifiedMs }: Validators): boolean {
  return (
    ifRange === undefined || unquoted(ifRange) === etag || ifRange === new Date(modifiedMs).toUTCString()
  );
}

export async function writeCondition({
  fog,
  bucket,
  key,
  headers,
}: BucketContext): Promise<Condition | undefined> {
  const { 'if-match': ifMatch, 'if-none-match': ifNoneMatch } = headers;
  if (headers['if-unmodified-since'] !== undefined) throw notImplemented('If-Unmodified-Since on a write');
  if (ifMatch === undefined && ifNoneMatch === undefined) return undefined;
  const condition = { ifMatch: ifMatch && unquoted(ifMatch), ifAbsent: ifNoneMatch === '*' };
  if (condition.ifMatch === '') throw preconditionFailed('If-Match');
  if (ifNoneMatch === undefined || condition.ifAbsent) return condition;

  // "Anything but this ETag" is stated to the authority as "still what we saw, which was something else".
  const seen = await fog.objects.open(bucket, key, { from: 'none' });
  if ('missing' in seen) return { ...condition, ifAbsent: ifMatch === undefined };
  seen.close();
  if (isUnmodified({ 'if-match': ifMatch, 'if-none-match': ifNoneMatch }, seen)) {
    throw preconditionFailed('If-None-Match');
  }
  return { ifMatch: seen.etag };
}
