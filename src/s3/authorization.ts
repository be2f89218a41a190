// Reads what a request claims about its signature, from its Authorization header or a presigned URL.
import { S3Error, type S3ErrorCode } from './errors.ts';
import type { Headers } from './headers.ts';
import { LIMITS } from './limits.ts';
import { ALGORITHM, formatTimestamp, UNSIGNED_PAYLOAD } from './sigv4.ts';
import type { Query } from './target.ts';

/** The part of a claim that one client repeats in request after request. */
interface Signing {
  accessKeyId: string;
  scope: string;
  signedHeaders: string;
  signedNames: readonly string[];
}

export interface Claim {
  signing: Signing;
  timestamp: string;
  signedMs: number;
  signature: string;
  payloadHash: string;
  /** Present for a presigned URL. */
  expiresMs?: number;
}

const TIMESTAMP = /^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)Z$/;
/** Any region will do: clients guess one, and a fog has none. */
const CREDENTIAL = /^(.*?)\/(\d{8}\/[^/]{0,64}\/s3\/aws4_request)$/s;

const SIGNATURE = /^[0-9a-f]{64}$/;
const MALFORMED = 'AuthorizationHeaderMalformed';

// Under load, most requests were signed in the same second as the one before, and in the same way.
let lastParsed = { timestamp: '', ms: Number.NaN };
let lastAuthorization: { start: string; signing?: Signing } = { start: '' };

function parseTimestamp(timestamp: string): number {
  if (timestamp === lastParsed.timestamp) return lastParsed.ms;
  if (!TIMESTAMP.test(timestamp)) return Number.NaN;
  lastParsed = { timestamp, ms: Date.parse(timestamp.replace(TIMESTAMP, '$1-$2-$3T$4:$5:$6Z')) };
  return lastParsed.ms;
}

function parseSigning(credential: string, signedHeaders: string, code: S3ErrorCode): Signing {
  const [, accessKeyId, scope] = CREDENTIAL.exec(credential) ?? [];
  if (accessKeyId === undefined || scope === undefined) {
    throw new S3Error(code, 'The credential must be ACCESS-KEY/YYYYMMDD/REGION/s3/aws4_request.');
  }
  return { accessKeyId, scope, signedHeaders, signedNames: signedHeaders.split(';') };
}

function checkDate({ scope }: Signing, timestamp: string, code: S3ErrorCode): void {
  if (!scope.startsWith(timestamp.slice(0, 8))) {
    throw new S3Error(code, "The credential's date is not the date of the request.");
  }
}

function unsupported(): S3Error {
  return new S3Error(
    'InvalidRequest',
    `The authorization mechanism you have provided is not supported. Please use ${ALGORITHM}.`,
  );
}

function timestampOf(headers: Headers): string {
  const date = headers['x-amz-date'] ?? headers.date ?? '';
  if (TIMESTAMP.test(date)) return date;
  const dateMs = Date.parse(date);
  return Number.isNaN(dateMs) ? '' : formatTimestamp(dateMs);
}

function parseAuthorization(authorization: string): { signing: Signing; signature: string } {
  const { start, signing } = lastAuthorization;
  const signature = authorization.slice(start.length);
  if (signing && authorization.slice(0, start.length) === start && SIGNATURE.test(signature))
    return { signing, signature };

  if (!authorization.startsWith(`${ALGORITHM} `)) throw unsupported();
  const fields = authorization
    .slice(ALGORITHM.length)
    .split(',')
    .map((field) => field.trim());
  const field = (label: string): string => {
    const found = fields.length === 3 && fields.find((text) => text.startsWith(label));
    if (found) return found.slice(label.length);
    throw new S3Error(
      MALFORMED,
      'The Authorization header must have Credential, SignedHeaders and Signature.',
    );
  };
  const parsed = {
    signature: field('Signature='),
    signing: parseSigning(field('Credential='), field('SignedHeaders='), MALFORMED),
  };
  if (fields[2]?.startsWith('Signature=') && authorization.endsWith(`=${parsed.signature}`)) {
    const start = authorization.slice(0, authorization.length - parsed.signature.length);
    lastAuthorization = { start, signing: parsed.signing };
  }
  return parsed;
}

function fromHeader(authorization: string, headers: Headers): Claim {
  const { signing, signature } = parseAuthorization(authorization);
  const timestamp = timestampOf(headers);
  const signedMs = parseTimestamp(timestamp);
  if (Number.isNaN(signedMs))
    throw new S3Error('AccessDenied', 'A valid x-amz-date or Date header is required.');
  checkDate(signing, timestamp, MALFORMED);
  const payloadHash = headers['x-amz-content-sha256'];
  if (payloadHash === undefined)
    throw new S3Error('InvalidRequest', 'The x-amz-content-sha256 header is required.');
  return { signing, timestamp, signedMs, signature, payloadHash };
}

function fromQuery(query: Query, headers: Headers): Claim {
  const code = 'AuthorizationQueryParametersError';
  const parameter = (name: string, valid: (value: string) => boolean = Boolean): string => {
    const value = query.get(name);
    if (value === undefined || !valid(value)) throw new S3Error(code, `${name} is missing or not valid.`);
    return value;
  };
  parameter('X-Amz-Algorithm', (value) => value === ALGORITHM);
  const timestamp = parameter('X-Amz-Date', (value) => !Number.isNaN(parseTimestamp(value)));
  const seconds = Number(parameter('X-Amz-Expires', (value) => /^-?\d{1,15}$/.test(value)));
  if (seconds > LIMITS.presignedSeconds) {
    throw new S3Error(
      code,
      `X-Amz-Expires may be at most ${LIMITS.presignedSeconds} seconds, which is a week.`,
    );
  }
  const signedMs = parseTimestamp(timestamp);
  const signing = parseSigning(parameter('X-Amz-Credential'), parameter('X-Amz-SignedHeaders'), code);
  checkDate(signing, timestamp, code);
  return {
    signing,
    timestamp,
    signedMs,
    signature: parameter('X-Amz-Signature'),
    payloadHash: query.get('X-Amz-Content-Sha256') ?? headers['x-amz-content-sha256'] ?? UNSIGNED_PAYLOAD,
    expiresMs: signedMs + seconds * 1000,
  };
}

export function parseClaim(headers: Headers, query: Query): Claim {
  const { authorization } = headers;
  const presigned = query.has('X-Amz-Algorithm') || query.has('X-Amz-Signature');
  if (authorization && presigned) {
    throw new S3Error('InvalidArgument', 'Sign either the Authorization header or the URL, not both.');
  }
  if (authorization) return fromHeader(authorization, headers);
  if (presigned) return fromQuery(query, headers);
  if (query.has('AWSAccessKeyId')) throw unsupported();
  throw new S3Error('AccessDenied', 'Every request must be signed.');
}
