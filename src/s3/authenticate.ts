// Decides who sent a request. A signature is compared in constant time, and no secret leaves this file.
import { timingSafeEqual } from 'node:crypto';
import type { PlannedKey } from '../resources/plan.ts';
import type { Clock } from '../runtime/clock.ts';
import { type Claim, parseClaim } from './authorization.ts';
import { S3Error } from './errors.ts';
import type { Headers } from './headers.ts';
import { LIMITS } from './limits.ts';
import {
  canonicalHeader,
  canonicalQuery,
  encodePath,
  type Signer,
  signingKey,
  signRequest,
} from './sigv4.ts';
import type { Target } from './target.ts';

export interface SignedRequest {
  method: string;
  target: Target;
  headers: Headers;
}

/** A request's proven sender, and what is needed to check the rest of its body. */
export interface Proof {
  caller: PlannedKey;
  signer: Signer;
  signature: string;
  payloadHash: string;
  presigned: boolean;
}

interface Holder {
  caller: PlannedKey;
  credential: PlannedKey['credentials'][number];
  /** By scope. Only a valid signature adds one. */
  signingKeys: Map<string, Signer['key']>;
}

const MAX_SCOPES = 32;

export function sameSignature(expected: string, given: string): boolean {
  const [a, b] = [Buffer.from(expected), Buffer.from(given)];
  return a.length === b.length && timingSafeEqual(a, b);
}

function checkTime({ signedMs, expiresMs, timestamp }: Claim, nowMs: number): void {
  const refuse = (code: 'AccessDenied' | 'RequestTimeTooSkewed', message: string): never => {
    throw new S3Error(code, message, { RequestTime: timestamp, ServerTime: new Date(nowMs).toISOString() });
  };
  if (expiresMs === undefined) {
    if (Math.abs(nowMs - signedMs) <= LIMITS.skewMs) return;
    refuse('RequestTimeTooSkewed', "The request's time is more than 15 minutes from this site's.");
  } else if (nowMs > expiresMs) refuse('AccessDenied', 'Request has expired');
  else if (signedMs - nowMs > LIMITS.skewMs) refuse('AccessDenied', 'Request is not valid yet');
}

/** Whoever could add an unsigned `x-amz-copy-source` to an upload could read anything its signer can. */
function checkCoverage(headers: Headers, signed: readonly string[]): void {
  for (const name in headers) {
    const needed = name === 'host' || (name.startsWith('x-amz-') && name !== 'x-amz-content-sha256');
    if (needed && !signed.includes(name)) {
      throw new S3Error('AccessDenied', `The ${name} header is not signed.`, { HeadersNotSigned: name });
    }
  }
}

function verifies({ method, target, headers }: SignedRequest, claim: Claim, signer: Signer): boolean {
  const { signedHeaders, signedNames: names } = claim.signing;
  checkCoverage(headers, names);
  let lines = '';
  for (const name of names) {
    if (!Object.hasOwn(headers, name)) return false;
    lines += canonicalHeader(name, headers[name] ?? '');
  }
  const canonical = {
    method,
    path: encodePath(target.path),
    query: target.query.size
      ? canonicalQuery([...target.query].filter(([name]) => name !== 'X-Amz-Signature'))
      : '',
    headers: lines,
    signedHeaders,
    payloadHash: claim.payloadHash,
  };
  const matches = (signature: string): boolean => sameSignature(signature, claim.signature);
  return (
    matches(signRequest(signer, canonical)) ||
    // Some clients sign the path just as they send it.
    matches(signRequest(signer, { ...canonical, path: target.rawPath })) ||
    // The SDKs for Python and JavaScript sign a header as UTF-8, then send it as Latin-1.
    matches(signRequest(signer, canonical, 'utf8'))
  );
}

export class Authenticator {
  #indexed: readonly PlannedKey[] | undefined;
  #holders = new Map<string, Holder>();

  constructor(
    private readonly keys: () => readonly PlannedKey[],
    private readonly clock: Clock,
  ) {}

  authenticate(request: SignedRequest): Proof {
    const claim = parseClaim(request.headers, request.target.query);
    const { timestamp, signature, payloadHash } = claim;
    const { accessKeyId, scope } = claim.signing;
    const nowMs = this.clock.wallMs();
    const holder = this.#holder(accessKeyId);
    if (!holder || nowMs >= (holder.credential.expiresAtMs ?? Number.POSITIVE_INFINITY)) {
      throw new S3Error('InvalidAccessKeyId', 'The access key is unknown, revoked or expired.');
    }
    checkTime(claim, nowMs);
    const { caller, credential, signingKeys } = holder;
    const cached = signingKeys.get(scope);
    const signer = { key: cached ?? signingKey(credential.secretAccessKey, scope), timestamp, scope };
    if (!verifies(request, claim, signer)) {
      throw new S3Error('SignatureDoesNotMatch', 'The signature does not match. Check the secret key.');
    }
    if (!cached) {
      if (signingKeys.size >= MAX_SCOPES) signingKeys.clear();
      signingKeys.set(scope, signer.key);
    }
    return { caller, signer, signature, payloadHash, presigned: claim.expiresMs !== undefined };
  }

  /** A new plan brings a new array, which drops every cached key with the old one. */
  #holder(accessKeyId: string): Holder | undefined {
    const keys = this.keys();
    if (keys !== this.#indexed) {
      this.#indexed = keys;
      this.#holders = new Map(
        keys.flatMap((caller) =>
          caller.credentials.map((credential) => [
            credential.accessKeyId,
            { caller, credential, signingKeys: new Map() },
          ]),
        ),
      );
    }
    return this.#holders.get(accessKeyId);
  }
}
