// What clients asked of a live fog, and what they were told. The judge sees this and nothing else.

export interface Place {
  site: string;
  bucket: string;
}

export interface Target extends Place {
  key: string;
}

export interface Call extends Place {
  startMs: number;
  endMs: number;
  /** Without a status, no whole answer came. A write that failed either way may still take effect. */
  failure?: { status?: number | undefined; message: string } | undefined;
  /** Made after the last fault was mended, with no write under way. */
  atRest?: boolean;
}

/** A put, whose `etag` no other has, or a delete. */
export interface Write extends Call, Target {
  kind: 'write';
  etag: string | undefined;
}

export interface Read extends Call, Target {
  kind: 'read';
  /** Undefined for a 404. */
  etag?: string | undefined;
  /** Whether the bytes that came, all of them or those before a failure, were the ones put under the etag. */
  intact: boolean;
}

export interface List extends Call {
  kind: 'list';
  prefix: string;
  /** By key. */
  etags: Map<string, string>;
}

export type Operation = Write | Read | List;

/** For a listing, tells only of `key`. */
export function describe(operation: Operation, key = ''): string {
  const { site, bucket, startMs, endMs, failure } = operation;
  const head = `${(startMs / 1000).toFixed(3)} to ${(endMs / 1000).toFixed(3)} s, ${site}:`;
  const outcome = (etag: string | undefined, otherwise: string): string =>
    failure?.message ?? etag?.slice(0, 8) ?? otherwise;
  if (operation.kind === 'list')
    return `${head} list ${bucket}/${key || operation.prefix} gave ${outcome(operation.etags.get(key), 'nothing')}`;
  const name = `${bucket}/${operation.key}`;
  if (operation.kind === 'read') return `${head} get ${name} gave ${outcome(operation.etag, '404')}`;
  const verb = operation.etag ? `put ${operation.etag.slice(0, 8)} as` : 'delete';
  return `${head} ${verb} ${name} gave ${outcome(undefined, 'OK')}`;
}
