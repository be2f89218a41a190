// Buckets and objects across sites, as the S3 layer sees them. Every refusal is a `FogError`.
import type { PlannedBucket } from '../resources/plan.ts';
import type { Attributes } from '../store/attributes.ts';
import type { ByteRange } from '../store/content.ts';

export type { ByteRange };

export interface Bucket {
  name: string;
  /** The name and its generation: a name used again has a new id. */
  id: string;
  home: string | undefined;
  /** The name of the key that created it. A bucket that a FogBucket created has none. */
  owner: string | undefined;
  createdMs: number;
  /** Documents set through S3, such as `cors`, `lifecycle` and `tagging`, by name. */
  settings: Record<string, string>;
  /** The FogBucket of this name, if there is one. */
  declared: PlannedBucket | undefined;
}

export interface Buckets {
  /** From this site's own table, asking the root only about a name it does not know. */
  get(name: string): Promise<Bucket>;
  list(): Promise<Bucket[]>;
  /** This site's own table, without asking the root. */
  known(): Promise<Bucket[]>;
  create(name: string, options: { owner: string; home?: string | undefined }): Promise<Bucket>;
  delete(name: string): Promise<void>;
  /** Sets one of the bucket's `settings` at every site, or removes it. */
  configure(name: string, setting: string, value: string | undefined): Promise<void>;
}

export interface ObjectSummary {
  key: string;
  version: string;
  sizeBytes: number;
  etag: string;
  modifiedMs: number;
}

/** One version of an object, held open. Call `close` when done, whether or not it was read. */
export interface OpenObject extends ObjectSummary {
  attributes: Attributes;
  /** The site whose copy answered. */
  source: string;
  /** Time spent finding and asking another site. Zero for a local copy. */
  lookupMs: number;
  /** Yields the right bytes or throws. Default: all of them. */
  read(range?: ByteRange): AsyncIterable<Uint8Array>;
  /** All the bytes, checked, if they are in memory. That spares a small object the cost of a stream. */
  atHand(): Uint8Array | undefined;
  close(): void;
}

export interface OpenOptions {
  /** Where reading will start, so that the first bytes can come with the answer. `none`: attributes only. */
  from?: number | 'none';
}

/** Both parts must hold. `ifMatch` on a missing object is `no-such-key`; other failures are `condition-failed`. */
export interface Condition {
  /** An ETag without quotes, or `*`. */
  ifMatch?: string | undefined;
  ifAbsent?: boolean | undefined;
}

export interface Upload {
  /** If this throws, nothing is stored and the error is passed on. */
  body: AsyncIterable<Uint8Array>;
  /** If known, lets a write that cannot fit be refused before its body is read. */
  sizeBytes?: number | undefined;
  /** Called once the body has ended, so that it can give digests, or throw to store nothing. */
  describe(): Attributes;
}

export interface ListQuery {
  prefix: string;
  /** Empty for none. */
  delimiter: string;
  /** Lists what sorts after this key or common prefix. Empty for all. */
  after: string;
  /** Objects and common prefixes together, from 0 to 1,000. */
  limit: number;
}

export interface Listing {
  objects: ObjectSummary[];
  prefixes: string[];
  /** The `after` of the next page, if there is one. */
  next: string | undefined;
  /** The authority was out of reach, and the bucket's `whenCutOff: local` let this site answer alone. */
  local: boolean;
}

/** A read that found nothing. */
export interface Missing {
  missing: true;
  /** The delete that the answer rests on, unless the object never existed or went long ago. */
  version?: string | undefined;
  /** As in `Listing`. */
  local: boolean;
}

export interface Objects {
  open(bucket: Bucket, key: string, options?: OpenOptions): Promise<OpenObject | Missing>;
  put(bucket: Bucket, key: string, upload: Upload, condition?: Condition): Promise<ObjectSummary>;
  /** Deleting a missing key succeeds, unless a condition says otherwise. Gives the delete's version. */
  delete(bucket: Bucket, key: string, condition?: Condition): Promise<string>;
  /** Replaces the tags. The bytes, ETag and date stay. */
  retag(bucket: Bucket, key: string, tags: Attributes['tags']): Promise<void>;
  list(bucket: Bucket, query: ListQuery): Promise<Listing>;
}
