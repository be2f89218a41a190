// What a search asks for, the rows that it is asked of, and the order of its answers.
import findApproximately from 'approx-string-match';
import * as z from 'zod';
import { compareUtf8 } from '../../runtime/utf8-order.ts';
import type { Entry } from '../../store/entries.ts';
import { bucketIdOf, bucketIdSchema, keyOf, objectIdSchema, stampSchema } from '../../store/versions.ts';

/** This many of the largest rows fit in one message. */
export const PAGE_ROWS = 250;
const METADATA = 'x-amz-meta-';
const MOST_TYPOS = 3;

const pairs = z.array(z.tuple([z.string(), z.string()]));

/** A version of which a site holds a copy or a fragment, or a tombstone. */
export const rowSchema = z.object({ id: objectIdSchema, stamp: stampSchema, tags: pairs, metadata: pairs });

export type Row = z.infer<typeof rowSchema>;

/** Where a row comes in an answer: the closest names first, then by bucket and key. */
const positionSchema = z.object({ typos: z.number(), id: z.string() });

export type Position = z.infer<typeof positionSchema>;

export const querySchema = z.object({
  buckets: z.array(bucketIdSchema),
  prefix: z.string(),
  /** Part of the key, give or take case, accents and a few typing mistakes. */
  name: z.string(),
  /** An empty value stands for any. */
  tags: pairs,
  metadata: pairs,
  minBytes: z.number().optional(),
  maxBytes: z.number().optional(),
  sinceMs: z.number().optional(),
  beforeMs: z.number().optional(),
  after: positionSchema.optional(),
  limit: z.number().int().min(1).max(PAGE_ROWS),
});

export type Query = z.infer<typeof querySchema>;

export type Match = Row & Position;

/** Undefined for an entry that only marks how new a copy would have to be. */
export function rowOf(id: string, entry: Entry | undefined): Row | undefined {
  const attributes = (entry?.copy ?? entry?.share)?.attributes;
  if (!entry || !(attributes || entry.stamp.deleted)) return undefined;
  const { headers = [], tags = [] } = attributes ?? {};
  const metadata = headers
    .filter(([name]) => name.startsWith(METADATA))
    // A stored header has one character for each byte.
    .map(([name, value]): [string, string] => [
      name.slice(METADATA.length),
      Buffer.from(value, 'latin1').toString(),
    ]);
  return { id, stamp: entry.stamp, tags, metadata };
}

/**
 * Drops the accents of Latin, Greek and Cyrillic letters. In other scripts a mark makes another letter.
 * A sigma that ends the name may be in the middle of the key, where it has another form.
 */
function fold(text: string): string {
  return text
    .normalize('NFKD')
    .replace(/[\u0300-\u036f]/g, '')
    .normalize()
    .toLowerCase()
    .replaceAll('ς', 'σ');
}

/** Gives the fewest edits that make `name` part of a key, or undefined if it takes more than its length allows. */
export function nameMatcher(name: string): (key: string) => number | undefined {
  const pattern = fold(name);
  if (pattern === '') return () => 0;
  const allowed = pattern.length < 4 ? 0 : Math.min(MOST_TYPOS, (pattern.length + 1) >> 2);
  // With one more piece than edits, one piece is untouched. That rules most keys out cheaply.
  const cut = (index: number): number => Math.floor((index * pattern.length) / (allowed + 1));
  const pieces = Array.from({ length: allowed + 1 }, (_, index) => pattern.slice(cut(index), cut(index + 1)));
  return (key) => {
    const text = fold(key);
    if (text.includes(pattern)) return 0;
    if (!pieces.some((piece) => text.includes(piece))) return undefined;
    return findApproximately(text, pattern, allowed)[0]?.errors;
  };
}

const compare = (a: Position, b: Position): number => a.typos - b.typos || compareUtf8(a.id, b.id);

const hasAll = (present: Row['tags'], wanted: Row['tags']): boolean =>
  wanted.every(([name, value]) => present.some((pair) => pair[0] === name && (!value || pair[1] === value)));

/** Keeps the first matches of a query: one more than its limit, which shows whether there is another page. */
export class Shortlist {
  readonly #buckets: Set<string>;
  readonly #typosIn: (key: string) => number | undefined;
  #matches = new Map<string, Match>();
  /** Whatever comes after this has already been crowded out. */
  #last: Position | undefined;

  constructor(private readonly query: Query) {
    this.#buckets = new Set(query.buckets);
    this.#typosIn = nameMatcher(query.name);
  }

  get matches(): Match[] {
    return [...this.#matches.values()].sort(compare).slice(0, this.query.limit + 1);
  }

  consider(row: Row): void {
    const { id, stamp } = row;
    const { after, limit } = this.query;
    const typos = this.#passes(row) ? this.#typosIn(keyOf(id)) : undefined;
    if (typos === undefined || (after && compare({ typos, id }, after) <= 0)) return;
    if (this.#last && compare({ typos, id }, this.#last) > 0) return;
    if (stamp.version > (this.#matches.get(id)?.stamp.version ?? ''))
      this.#matches.set(id, { ...row, typos });
    if (this.#matches.size <= 4 * limit) return;
    const { matches } = this;
    this.#matches = new Map(matches.map((match) => [match.id, match]));
    this.#last = matches.at(-1);
  }

  #passes({ id, stamp: { deleted, sizeBytes, modifiedMs }, tags, metadata }: Row): boolean {
    const { query } = this;
    return (
      !deleted &&
      sizeBytes >= (query.minBytes ?? 0) &&
      sizeBytes <= (query.maxBytes ?? Number.POSITIVE_INFINITY) &&
      modifiedMs >= (query.sinceMs ?? Number.NEGATIVE_INFINITY) &&
      modifiedMs < (query.beforeMs ?? Number.POSITIVE_INFINITY) &&
      hasAll(tags, query.tags) &&
      hasAll(metadata, query.metadata) &&
      this.#buckets.has(bucketIdOf(id)) &&
      keyOf(id).startsWith(query.prefix)
    );
  }
}
