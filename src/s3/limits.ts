// Every bound on what a client may send. docs/s3.md states them.
const KIB = 1024;
const MIB = 1024 * KIB;
const GIB = 1024 * MIB;

export const LIMITS = {
  keyBytes: 1024,
  /** The request line and all headers. */
  headerBytes: 32 * KIB,
  /** Names and values of `x-amz-meta-*`. */
  metadataBytes: 2 * KIB,
  /** Those and the content headers. */
  storedHeaderBytes: 8 * KIB,
  /** One PutObject, CopyObject or part. */
  bodyBytes: 5 * GIB,
  /** A larger body is streamed through buffers of a few MiB. */
  smallBodyBytes: 64 * KIB,
  minPartBytes: 5 * MIB,
  parts: 10_000,
  pageItems: 1000,
  deleteKeys: 1000,
  objectTags: 10,
  bucketTags: 50,
  tagKeyLength: 128,
  tagValueLength: 256,
  corsRules: 100,
  /** Of a lifecycle rule. */
  ruleIdLength: 255,
  ruleDays: 1_000_000,
  /** The XML of DeleteObjects and CompleteMultipartUpload. */
  listXmlBytes: 4 * MIB,
  xmlBytes: 64 * KIB,
  xmlDepth: 8,
  xmlElements: 60_000,
  skewMs: 15 * 60_000,
  presignedSeconds: 7 * 86_400,
} as const;

export interface ConnectionLimits {
  connections: number;
  /** Signed requests being served at once. */
  requests: number;
  /** Those of them that take, or give, more than `smallBodyBytes`. A copy counts as an upload. */
  uploads: number;
  downloads: number;
  /** To finish the TLS handshake, and again to send a request's headers. */
  headersMs: number;
  /** Between requests. */
  idleMs: number;
  /** How far a request's body may fall behind `minBytesPerSecond`. */
  bodyLagMs: number;
  minBytesPerSecond: number;
  /** How long an answer may go unread. */
  stallMs: number;
  /**
   * How long the body of a refused request is drained, so that its sender gets to read the refusal. Under
   * overload that is slow, and the sender may already have put its next request behind the body.
   */
  lingerMs: number;
  /** A slow copy or completion sends a space this often, so that its client keeps waiting. */
  progressMs: number;
}

export const CONNECTION_LIMITS: ConnectionLimits = {
  connections: 4096,
  requests: 1024,
  uploads: 128,
  downloads: 256,
  headersMs: 10_000,
  idleMs: 65_000,
  bodyLagMs: 30_000,
  minBytesPerSecond: 1000,
  stallMs: 120_000,
  lingerMs: 30_000,
  progressMs: 10_000,
};
