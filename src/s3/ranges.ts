// Byte ranges, of a read and of a copied part.
import type { ByteRange } from '../objects/api.ts';
import { S3Error } from './errors.ts';

/** `last` is inclusive, as in the header. */
export type RangeAsked = { first: number; last: number } | { suffixBytes: number };

/** As in S3, a header that is not one well-formed range is ignored, and the whole object is sent. */
export function parseRange(header: string | undefined): RangeAsked | undefined {
  const [, first, last] = (header && /^bytes=(\d*)-(\d*)$/i.exec(header)) || [];
  if (!first) return last ? { suffixBytes: Number(last) } : undefined;
  const range = { first: Number(first), last: last ? Number(last) : Number.POSITIVE_INFINITY };
  return range.first <= range.last ? range : undefined;
}

/** Undefined if the object has none of the bytes. */
export function resolveRange(asked: RangeAsked, sizeBytes: number): ByteRange | undefined {
  const range =
    'first' in asked
      ? { start: asked.first, end: Math.min(asked.last + 1, sizeBytes) }
      : { start: Math.max(0, sizeBytes - asked.suffixBytes), end: sizeBytes };
  return range.start < range.end ? range : undefined;
}

export function parseCopyRange(header: string): ByteRange {
  const asked = parseRange(header);
  if (asked && 'first' in asked && Number.isSafeInteger(asked.last))
    return { start: asked.first, end: asked.last + 1 };
  throw new S3Error('InvalidArgument', 'x-amz-copy-source-range must be bytes=FIRST-LAST.');
}

export function unsatisfiable(header: string, sizeBytes: number): S3Error {
  return new S3Error('InvalidRange', 'The requested range is not satisfiable', {
    RangeRequested: header,
    ActualObjectSize: sizeBytes,
  });
}
