// Reads the parameters of a search. `fogtree search` passes its flags through under the same names.
import * as z from 'zod';
import { PAGE_ROWS, type Position, type Query } from '../objects/search/query.ts';
import type { Reach } from '../objects/search/search.ts';
import { bytesOf, duration, secondsOf, size } from '../resources/kinds/fields.ts';
import { UserError } from '../runtime/errors.ts';
import { LIMITS } from '../s3/limits.ts';
import { quoted } from '../topology/wording.ts';
import { parsed } from './documents.ts';

const DEFAULT_LIMIT = 100;
const MAX_NAME_LENGTH = 128;
const MAX_CONDITIONS = 16;
const MAX_TTL = 10_000;
const CONDITION = /^(tag|meta)\.(.*)$/s;

function whole(max: number) {
  const help = `expected a whole number from 1 to ${max}`;
  return z.string().regex(/^\d+$/, help).transform(Number).pipe(z.number(help).min(1, help).max(max, help));
}

const moment = z.union(
  [z.iso.date(), z.iso.datetime({ offset: true }), z.iso.datetime({ offset: true, precision: -1 }), duration],
  'expected a date such as 2026-03-01, a time such as 2026-03-01T12:00Z, or an age such as 24h',
);

const parametersSchema = z.strictObject({
  bucket: z.string().min(1, 'expected names with commas between them').optional(),
  prefix: z
    .string()
    .refine((prefix) => Buffer.byteLength(prefix) <= LIMITS.keyBytes, 'is longer than any key')
    .default(''),
  name: z.string().max(MAX_NAME_LENGTH, `may have at most ${MAX_NAME_LENGTH} characters`).default(''),
  'min-size': size.transform(bytesOf).optional(),
  'max-size': size.transform(bytesOf).optional(),
  since: moment.optional(),
  before: moment.optional(),
  limit: whole(PAGE_ROWS).default(DEFAULT_LIMIT),
  after: z.string().optional(),
  'max-age': duration.transform(secondsOf).default(0),
  ttl: whole(MAX_TTL).optional(),
});

export interface SearchRequest {
  /** Undefined for all that the caller may read. */
  bucketNames: string[] | undefined;
  query: Omit<Query, 'buckets'>;
  reach: Reach;
}

export function parseSearch(given: Iterable<[string, string]>, nowMs: number): SearchRequest {
  const [tags, metadata, others]: [Query['tags'], Query['metadata'], [string, string][]] = [[], [], []];
  for (const [parameter, value] of given) {
    const [, kind, name = ''] = CONDITION.exec(parameter) ?? [];
    if (kind && !name) throw new UserError(`${kind}: expected a name`);
    if (kind === 'tag') tags.push([name, value]);
    else if (kind === 'meta') metadata.push([name.toLowerCase().replace(/^x-amz-meta-/, ''), value]);
    else others.push([parameter, value]);
  }
  if (tags.length + metadata.length > MAX_CONDITIONS)
    throw new UserError(`a search may name at most ${MAX_CONDITIONS} tags and metadata fields`);
  const parameters = parsed(parametersSchema, Object.fromEntries(others));

  const { bucket, prefix, name, limit, after, since, before, ttl, ...rest } = parameters;
  const msOf = (text: string): number =>
    text.includes('-') ? Date.parse(text) : nowMs - 1_000 * secondsOf(text);
  const [minBytes, maxBytes] = [rest['min-size'], rest['max-size']];
  const [sinceMs, beforeMs] = [since, before].map((text) => (text === undefined ? undefined : msOf(text)));
  if ((minBytes ?? 0) > (maxBytes ?? Number.POSITIVE_INFINITY))
    throw new UserError('min-size is more than max-size');
  if (sinceMs !== undefined && beforeMs !== undefined && sinceMs >= beforeMs)
    throw new UserError('since must be earlier than before');
  return {
    bucketNames: bucket === undefined ? undefined : [...new Set(bucket.split(','))],
    query: {
      prefix,
      name,
      tags,
      metadata,
      minBytes,
      maxBytes,
      sinceMs,
      beforeMs,
      limit,
      after: after === undefined ? undefined : positionIn(after),
    },
    reach: { maxAgeMs: 1_000 * rest['max-age'], ttl },
  };
}

export function pageToken({ typos, id }: Position): string {
  return Buffer.from(`${typos} ${id}`).toString('base64url');
}

function positionIn(token: string): Position {
  const [, typos, id] = /^(\d) (.+)$/s.exec(Buffer.from(token, 'base64url').toString()) ?? [];
  if (id === undefined) throw new UserError(`after: ${quoted(token)} is not the "next" of an earlier answer`);
  return { typos: Number(typos), id };
}
