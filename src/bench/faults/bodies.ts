// The objects that the clients write: one shape for each way in which a site stores and sends bytes.
import { hash, randomBytes } from 'node:crypto';
import { CHUNK_BYTES } from '../../location/holder.ts';
import { type Random, randomBelow } from '../../runtime/random.ts';
import { INLINE_BYTES } from '../../store/content.ts';

/** S3's least size for a part that is not the last. */
const PART_BYTES = 5 * 2 ** 20;
/** Enough that no two bodies are alike. */
const LEAST_BYTES = 16;
const POOL_BYTES = 16 * 2 ** 20;

const SIZES = {
  inline: [LEAST_BYTES, INLINE_BYTES],
  file: [INLINE_BYTES + 1, CHUNK_BYTES],
  chunks: [CHUNK_BYTES + 1, 4 * CHUNK_BYTES],
  multipart: [PART_BYTES + 1, PART_BYTES + CHUNK_BYTES],
} as const;

export type Shape = keyof typeof SIZES;
export const SHAPES = Object.keys(SIZES) as Shape[];

export interface Body {
  shape: Shape;
  bytes: Buffer;
  /** More than one for a multipart upload. */
  parts: Buffer[];
  /** As S3 defines it, so the fog's is checked too. */
  etag: string;
}

/** Each body is a window on one pool of random bytes, so remembering them all costs no memory. */
export class Bodies {
  readonly #pool = randomBytes(POOL_BYTES);
  readonly #byEtag = new Map<string, Body>();

  /** The shapes come in turn, so that even a short run has them all. */
  next(random: Random): Body {
    const serial = this.#byEtag.size;
    const shape =
      serial % 100 === 3 ? 'multipart' : serial % 12 === 2 ? 'chunks' : serial % 4 === 1 ? 'file' : 'inline';
    const [least, most] = SIZES[shape];
    const bytes = this.#pool.subarray(serial, serial + least + randomBelow(random, most - least + 1));
    const parts =
      shape === 'multipart' ? [bytes.subarray(0, PART_BYTES), bytes.subarray(PART_BYTES)] : [bytes];
    const digests = parts.map((part) => hash('md5', part, 'buffer'));
    const joined = Buffer.concat(digests);
    const etag = parts.length > 1 ? `${hash('md5', joined)}-${parts.length}` : joined.toString('hex');
    const body: Body = { shape, bytes, parts, etag };
    this.#byEtag.set(etag, body);
    return body;
  }

  get(etag: string | undefined): Body | undefined {
    return this.#byEtag.get(etag ?? '');
  }
}
