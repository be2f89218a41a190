// What an operation is given.
import type { Bucket, Buckets, Objects } from '../objects/api.ts';
import type { Uploads } from '../objects/uploads-api.ts';
import type { Proof } from './authenticate.ts';
import type { Exchange } from './exchange.ts';
import type { Headers } from './headers.ts';
import type { Query } from './target.ts';

export interface Fog {
  site: string;
  buckets: Buckets;
  objects: Objects;
  uploads: Uploads;
}

/** An authenticated request. */
export interface Context {
  fog: Fog;
  exchange: Exchange;
  proof: Proof;
  headers: Headers;
  query: Query;
  bucketName: string;
  key: string;
}

/** One whose caller has the right that its operation needs on `bucket`. */
export interface BucketContext extends Context {
  bucket: Bucket;
}
