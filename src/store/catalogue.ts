// The one interface between a site and its database: ordered keys, and atomic, durable, conditional commits.

/** LMDB's bound, with room for a bucket, a site and a 1,024-byte S3 key. */
export const MAX_KEY_BYTES = 1900;

export interface Row {
  key: string;
  value: Buffer;
}

export interface Scan {
  prefix: string;
  /** The least key to return. Default: the first with the prefix. */
  from?: string | undefined;
  limit: number;
  /** Part of a long walk, which may wait a little for requests to be served. */
  patient?: boolean;
}

/** Holds if the key has exactly this value, or is absent when `value` is undefined. */
export interface Check {
  key: string;
  value: Buffer | undefined;
}

export interface Commit {
  checks: readonly Check[];
  /** An undefined value removes the key. */
  writes: ReadonlyMap<string, Buffer | undefined>;
  /** Amounts to add to named counters. Counters are apart from keys, and never conflict. */
  counts: ReadonlyMap<string, number>;
}

/** Keys are well-formed strings, ordered by their UTF-8 bytes. Reads see only what is durable. */
export interface Catalogue {
  /** `again` says that the row will soon be read again, or checked, and so is worth keeping at hand. */
  get(key: string, again?: boolean): Promise<Buffer | undefined>;
  scan(scan: Scan): Promise<Row[]>;
  /** Zero for a counter that was never added to. */
  counter(name: string): Promise<number>;
  /** Applies everything and resolves true once it is on disk, or applies nothing and resolves false if a check fails. */
  commit(commit: Commit): Promise<boolean>;
  close(): Promise<void>;
}

export function holds(check: Check, current: Buffer | undefined): boolean {
  return check.value === current || (current !== undefined && check.value?.equals(current) === true);
}
