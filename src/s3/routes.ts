// Every operation that we have, and how a request selects one. Anything else is NotImplemented.
import { authorize, type Right } from './access.ts';
import type { BucketContext, Context } from './context.ts';
import { notImplemented, S3Error } from './errors.ts';
import type { Headers } from './headers.ts';
import * as buckets from './operations/buckets.ts';
import * as copy from './operations/copy.ts';
import * as list from './operations/list.ts';
import * as multipart from './operations/multipart.ts';
import * as read from './operations/read.ts';
import { cors, lifecycle, tagging } from './operations/settings.ts';
import * as write from './operations/write.ts';
import type { Target } from './target.ts';

export interface Operation {
  name: string;
  run(context: Context): Promise<void>;
}

function on(right: Right, run: (context: BucketContext) => Promise<void> | void): Operation['run'] {
  return async (context) => {
    const { fog, bucketName, proof, headers } = context;
    const need = { caller: proof.caller, right, expectedOwner: headers['x-amz-expected-bucket-owner'] };
    return run(Object.assign(context, { bucket: await authorize(fog.buckets, bucketName, need) }));
  };
}

/** After the path come the parameter that selects the operation, and `copy` if x-amz-copy-source does. */
const TABLE: [request: string, name: string, run: Operation['run']][] = [
  ['GET /', 'ListBuckets', buckets.listBuckets],

  ['PUT /bucket', 'CreateBucket', buckets.createBucket],
  ['HEAD /bucket', 'HeadBucket', on('read', buckets.headBucket)],
  ['DELETE /bucket', 'DeleteBucket', on('remove', buckets.deleteBucket)],
  ['GET /bucket?location', 'GetBucketLocation', on('read', buckets.getBucketLocation)],
  ['GET /bucket?versioning', 'GetBucketVersioning', on('read', buckets.getBucketVersioning)],
  ['GET /bucket?cors', 'GetBucketCors', on('read', cors.get)],
  ['PUT /bucket?cors', 'PutBucketCors', on('write', cors.put)],
  ['DELETE /bucket?cors', 'DeleteBucketCors', on('write', cors.delete)],
  ['GET /bucket?lifecycle', 'GetBucketLifecycleConfiguration', on('read', lifecycle.get)],
  ['PUT /bucket?lifecycle', 'PutBucketLifecycleConfiguration', on('write', lifecycle.put)],
  ['DELETE /bucket?lifecycle', 'DeleteBucketLifecycle', on('write', lifecycle.delete)],
  ['GET /bucket?tagging', 'GetBucketTagging', on('read', tagging.get)],
  ['PUT /bucket?tagging', 'PutBucketTagging', on('write', tagging.put)],
  ['DELETE /bucket?tagging', 'DeleteBucketTagging', on('write', tagging.delete)],

  ['GET /bucket', 'ListObjects', on('read', list.listObjects)],
  ['GET /bucket?list-type', 'ListObjectsV2', on('read', list.listObjectsV2)],
  ['GET /bucket?versions', 'ListObjectVersions', on('read', list.listObjectVersions)],
  ['GET /bucket?uploads', 'ListMultipartUploads', on('read', list.listMultipartUploads)],

  ['GET /bucket/key', 'GetObject', on('read', read.getObject)],
  ['HEAD /bucket/key', 'HeadObject', on('read', read.headObject)],
  ['GET /bucket/key?attributes', 'GetObjectAttributes', on('read', read.getObjectAttributes)],
  ['GET /bucket/key?tagging', 'GetObjectTagging', on('read', read.getObjectTagging)],
  ['PUT /bucket/key', 'PutObject', on('write', write.putObject)],
  ['PUT /bucket/key copy', 'CopyObject', on('write', copy.copyObject)],
  ['PUT /bucket/key?tagging', 'PutObjectTagging', on('write', write.putObjectTagging)],
  ['DELETE /bucket/key?tagging', 'DeleteObjectTagging', on('write', write.deleteObjectTagging)],
  ['DELETE /bucket/key', 'DeleteObject', on('write', write.deleteObject)],
  ['POST /bucket?delete', 'DeleteObjects', on('write', write.deleteObjects)],

  ['POST /bucket/key?uploads', 'CreateMultipartUpload', on('write', multipart.createMultipartUpload)],
  ['PUT /bucket/key?uploadId', 'UploadPart', on('write', multipart.uploadPart)],
  ['PUT /bucket/key?uploadId copy', 'UploadPartCopy', on('write', copy.uploadPartCopy)],
  ['GET /bucket/key?uploadId', 'ListParts', on('read', multipart.listParts)],
  ['POST /bucket/key?uploadId', 'CompleteMultipartUpload', on('write', multipart.completeMultipartUpload)],
  ['DELETE /bucket/key?uploadId', 'AbortMultipartUpload', on('write', multipart.abortMultipartUpload)],
];

export const OPERATIONS = new Map(TABLE.map(([request, name, run]) => [request, { name, run }]));

/** Parameters that are an operation's arguments. */
const ARGUMENT =
  /^(?:x-id|x-amz-.*|response-.*|versionId|partNumber|prefix|delimiter|encoding-type|start-after|continuation-token|fetch-owner|bucket-region|max-[a-z]+|(?:[a-z-]+-)?marker)$/i;

/**
 * S3 gains subresources, and an old server that ignores `?renameObject` empties the object. So any parameter
 * that is not a known argument selects an operation. Only a read may carry a stranger, if it has a value.
 */
function selectors(method: string, { query }: Target): string {
  const isRead = method === 'GET' || method === 'HEAD';
  let selected = '';
  for (const [name, value] of query) {
    const ignorable = isRead && value !== '' && !TABLE.some(([request]) => request.endsWith(`?${name}`));
    if (!ARGUMENT.test(name) && !ignorable) selected += `?${name}`;
  }
  return selected;
}

export function route(method: string, target: Target, headers: Headers): Operation {
  const path = target.key ? '/bucket/key' : target.bucket ? '/bucket' : '/';
  const selected = selectors(method, target);
  const copying = method === 'PUT' && headers['x-amz-copy-source'] !== undefined ? ' copy' : '';
  const request = `${method} ${path}${selected}${copying}`;
  const operation = OPERATIONS.get(request);
  if (!operation) {
    if (selected || method === 'POST') throw notImplemented(request);
    throw new S3Error('MethodNotAllowed', `${request} is not an S3 operation.`);
  }
  if (target.query.has('partNumber') && !selected && method !== 'GET' && method !== 'HEAD') {
    throw new S3Error('InvalidArgument', 'partNumber needs an uploadId.');
  }
  return operation;
}
