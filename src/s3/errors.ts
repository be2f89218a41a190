// S3's error codes, and the one that stands for each refusal by the fog.
import { FogError, type FogErrorCode } from '../runtime/errors.ts';

const STATUSES = {
  AuthorizationHeaderMalformed: 400,
  AuthorizationQueryParametersError: 400,
  BadDigest: 400,
  BadRequest: 400,
  EntityTooLarge: 400,
  EntityTooSmall: 400,
  IncompleteBody: 400,
  InvalidArgument: 400,
  InvalidBucketName: 400,
  InvalidDigest: 400,
  InvalidLocationConstraint: 400,
  InvalidPart: 400,
  InvalidPartOrder: 400,
  InvalidRequest: 400,
  InvalidStorageClass: 400,
  InvalidTag: 400,
  InvalidURI: 400,
  KeyTooLongError: 400,
  MalformedTrailerError: 400,
  MalformedXML: 400,
  MaxMessageLengthExceeded: 400,
  MetadataTooLarge: 400,
  RequestHeaderSectionTooLarge: 400,
  RequestTimeout: 400,
  TooManyUploads: 400,
  XAmzContentSHA256Mismatch: 400,
  AccessDenied: 403,
  AccessForbidden: 403,
  InvalidAccessKeyId: 403,
  QuotaExceeded: 403,
  RequestTimeTooSkewed: 403,
  SignatureDoesNotMatch: 403,
  NoSuchBucket: 404,
  NoSuchCORSConfiguration: 404,
  NoSuchKey: 404,
  NoSuchLifecycleConfiguration: 404,
  NoSuchTagSet: 404,
  NoSuchUpload: 404,
  MethodNotAllowed: 405,
  BucketAlreadyExists: 409,
  BucketAlreadyOwnedByYou: 409,
  BucketNotEmpty: 409,
  ConditionalRequestConflict: 409,
  MissingContentLength: 411,
  PreconditionFailed: 412,
  InvalidRange: 416,
  InternalError: 500,
  NotImplemented: 501,
  ServiceUnavailable: 503,
  SlowDown: 503,
  InsufficientStorage: 507,
} as const;

export type S3ErrorCode = keyof typeof STATUSES;

const FOG_CODES: Record<FogErrorCode, S3ErrorCode> = {
  'no-such-bucket': 'NoSuchBucket',
  'no-such-key': 'NoSuchKey',
  'bucket-exists': 'BucketAlreadyExists',
  'bucket-not-empty': 'BucketNotEmpty',
  'bucket-declared': 'AccessDenied',
  'no-such-site': 'InvalidLocationConstraint',
  'site-not-allowed': 'AccessDenied',
  'condition-failed': 'PreconditionFailed',
  'quota-exceeded': 'QuotaExceeded',
  'too-many-uploads': 'TooManyUploads',
  'disk-full': 'InsufficientStorage',
  unavailable: 'ServiceUnavailable',
  overloaded: 'SlowDown',
  damaged: 'InternalError',
  lost: 'InternalError',
};

export class S3Error extends Error {
  override readonly name = 'S3Error';
  readonly status: number;

  /** `details` are further elements of the error's XML. */
  constructor(
    readonly code: S3ErrorCode,
    message: string,
    readonly details: Record<string, string | number> = {},
  ) {
    super(message);
    this.status = STATUSES[code];
  }
}

/** What to tell the client, or `undefined` for an error that is our own fault. */
export function refusalOf(error: unknown): S3Error | undefined {
  if (error instanceof S3Error) return error;
  return error instanceof FogError ? new S3Error(FOG_CODES[error.code], error.message) : undefined;
}

export function notImplemented(feature: string): S3Error {
  return new S3Error('NotImplemented', `Fogtree does not implement ${feature}.`);
}

export function noSuchKey(key: string): S3Error {
  return new S3Error('NoSuchKey', 'The specified key does not exist.', { Key: key });
}

export function preconditionFailed(condition: string): S3Error {
  return new S3Error('PreconditionFailed', `The ${condition} condition does not hold.`, {
    Condition: condition,
  });
}
