// The two kinds of failure that are expected. Any other error is a bug or a broken machine.

/** A mistake in what a user typed or supplied. The command line prints the message alone, on one line. */
export class UserError extends Error {
  override readonly name = 'UserError';
}

export const FOG_ERROR_CODES = [
  'no-such-bucket',
  'no-such-key',
  'bucket-exists',
  'bucket-not-empty',
  /** A FogBucket declares the bucket, so only that resource may remove or change it. */
  'bucket-declared',
  'no-such-site',
  /** The bucket's `allowedSites` leaves this site out. */
  'site-not-allowed',
  'condition-failed',
  'quota-exceeded',
  'too-many-uploads',
  'disk-full',
  /** The answer needs a site that cannot be reached. */
  'unavailable',
  'overloaded',
  /** Stored bytes do not match their hash. */
  'damaged',
  /** Every site that held the object has lost it. */
  'lost',
] as const;

export type FogErrorCode = (typeof FOG_ERROR_CODES)[number];

/** A refusal by the fog. It keeps its code and message when it crosses between sites. */
export class FogError extends Error {
  override readonly name = 'FogError';
  readonly code: FogErrorCode;

  constructor(code: FogErrorCode, message: string, options?: ErrorOptions) {
    super(message, options);
    this.code = code;
  }
}

export function isFogError(error: unknown, code: FogErrorCode): error is FogError {
  return error instanceof FogError && error.code === code;
}

/** The `code` of a system error, such as `ENOENT`. */
export function systemCode(error: unknown): unknown {
  return error instanceof Error && 'code' in error ? error.code : undefined;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
