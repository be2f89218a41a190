// Multipart uploads, as the S3 layer sees them. An upload lives at the site where it began.
import type { Attributes } from '../store/attributes.ts';
import type { Bucket, Condition, ObjectSummary } from './api.ts';

/** What is fixed when an upload begins. */
export interface UploadSettings extends Pick<Attributes, 'headers' | 'tags'> {
  /** The name of the key that began it. */
  initiator: string;
  checksum?: { algorithm: string; type: string } | undefined;
}

export interface UploadName {
  key: string;
  /** Ids sort by when their uploads began. */
  id: string;
}

export interface PendingUpload extends UploadName, UploadSettings {
  startedMs: number;
}

export interface Part {
  number: number;
  sizeBytes: number;
  modifiedMs: number;
  etag: string;
  /** By the name of the algorithm. */
  checksums: Record<string, string>;
}

export interface PartUpload {
  /** If this throws, nothing is stored and the error is passed on. */
  body: AsyncIterable<Uint8Array>;
  sizeBytes: number | undefined;
  /** Called once the body has ended. */
  digests(): Pick<Part, 'etag' | 'checksums'>;
}

export interface Assembly {
  /** Tells a repeat of this completion, which gets the same answer, from a different one. */
  fingerprint: string;
  /** Asked for only if the object is about to be written. */
  condition(): Promise<Condition | undefined>;
  /** Picks the object's parts, in order, and describes it. If it throws, the upload stays open. */
  choose(
    upload: PendingUpload,
    parts: ReadonlyMap<number, Part>,
  ): Promise<{ numbers: number[]; attributes: Attributes }>;
}

export type Completed = Omit<ObjectSummary, 'version'> & Pick<Attributes, 'checksum' | 'tags'>;

export interface UploadQuery {
  prefix: string;
  delimiter: string;
  /** With an empty id, lists what follows every upload of the key. */
  after: UploadName;
  limit: number;
}

export interface UploadListing {
  uploads: PendingUpload[];
  prefixes: string[];
  next: UploadName | undefined;
}

/** `undefined` and `false` mean that this site has no such upload. */
export interface Uploads {
  begin(bucket: Bucket, key: string, settings: UploadSettings): Promise<PendingUpload>;
  get(bucket: Bucket, name: UploadName): Promise<PendingUpload | undefined>;
  /** Replaces any part of the same number. */
  putPart(bucket: Bucket, name: UploadName, number: number, part: PartUpload): Promise<Part | undefined>;
  parts(upload: PendingUpload, afterNumber: number, limit: number): Promise<Part[]>;
  complete(bucket: Bucket, name: UploadName, assembly: Assembly): Promise<Completed | undefined>;
  abort(bucket: Bucket, name: UploadName): Promise<boolean>;
  list(bucket: Bucket, query: UploadQuery): Promise<UploadListing>;
}

/** The site where an upload began, if the id is one of ours. */
export function siteOfUpload(id: string): string | undefined {
  return /^[0-9a-f]{36}\.([a-z0-9-]{1,63})$/.exec(id)?.[1];
}
