// What clients asked of a fog and what they were told. The checker sees this and nothing else.
import type { Condition } from '../objects/api.ts';
import type { FogErrorCode } from '../runtime/errors.ts';

interface Call {
  site: string;
  bucket: string;
  /** Places in the one order of all starts and ends. */
  start: number;
  end: number;
  atMs: number;
  /** `crashed`: the site went down before it answered. */
  error?: FogErrorCode | 'crashed' | undefined;
  message?: string;
}

/** A put, whose `etag` no other has, or a delete. */
export interface Write extends Call {
  kind: 'write';
  key: string;
  etag: string | undefined;
  condition: Condition | undefined;
  version?: string;
}

/** What a read or a listing showed of one key. Without an `etag`, that it does not exist. */
export interface Sight {
  etag?: string | undefined;
  version?: string | undefined;
}

export interface Read extends Call, Sight {
  kind: 'read';
  key: string;
  /** Whether the bytes that came, all of them or those before an error, were the ones written under the etag. */
  intact: boolean;
  local?: boolean;
}

export interface List extends Call {
  kind: 'list';
  objects: Record<string, Sight>;
  local?: boolean;
}

/** A site's disk was emptied, removed, or put back from a backup. */
export interface Loss {
  kind: 'loss';
  site: string;
  how: 'wiped' | 'removed' | 'restored';
  /** The buckets whose home it was, or may have been. */
  homeOf: string[];
  end: number;
}

/** The fog had healed and drained 2 s before `start`. Until `end`, every site read and listed everything. */
export interface Audit {
  kind: 'audit';
  start: number;
  end: number;
}

export type Operation = Write | Read | List;
export type Happening = Operation | Loss | Audit;

export class History {
  /** In the order in which they ended. */
  readonly happenings: Happening[] = [];
  #order = 0;

  now(): number {
    return ++this.#order;
  }
}

export function describe(operation: Operation): string {
  const { site, bucket, atMs, error, message } = operation;
  const head = `${(atMs / 1000).toFixed(3)} s, ${site}:`;
  const failure = error && `${error}${message ? ` (${message})` : ''}`;
  if (operation.kind === 'list')
    return `${head} list ${bucket} gave ${failure ?? JSON.stringify(operation.objects)}`;
  const { key, etag, version } = operation;
  if (operation.kind === 'read')
    return `${head} read ${bucket}/${key} gave ${failure ?? `${etag ?? 'nothing'} at ${version ?? 'no version'}`}`;
  const condition = operation.condition ? ` if ${operation.condition.ifMatch ?? 'absent'}` : '';
  return `${head} ${etag ? `put ${etag} as` : 'delete'} ${bucket}/${key}${condition} gave ${failure ?? version}`;
}
