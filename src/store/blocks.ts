// The stored form of an object's bytes: blocks of 64 KiB, each after its own XXH64 hash.
// The hash is seeded with the block's index, so a sound block in the wrong place fails too.
import xxhash from 'xxhash-wasm';
import { FogError } from '../runtime/errors.ts';

export const BLOCK_BYTES = 64 * 1024;
const HASH_BYTES = 8;
const STORED_BLOCK_BYTES = HASH_BYTES + BLOCK_BYTES;

const { h64Raw } = await xxhash();

export function xxh64(bytes: Uint8Array, seed: number): bigint {
  return h64Raw(bytes, BigInt(seed));
}

/** Where the block that starts at `offset` is stored; also the stored size of `offset` bytes. */
export function storedBytes(offset: number): number {
  return offset + HASH_BYTES * Math.ceil(offset / BLOCK_BYTES);
}

/** Hashes and blocks in turn. `offset` is where `bytes` start in their extent, and is on a block boundary. */
export function encodeBlocks(bytes: Uint8Array, offset: number): Uint8Array[] {
  const parts: Uint8Array[] = [];
  for (let start = 0; start < bytes.length; start += BLOCK_BYTES) {
    const block = bytes.subarray(start, start + BLOCK_BYTES);
    const hash = Buffer.allocUnsafe(HASH_BYTES);
    hash.writeBigUInt64BE(xxh64(block, (offset + start) / BLOCK_BYTES));
    parts.push(hash, block);
  }
  return parts;
}

/** Checks the stored block that starts at `offset` of its extent, and gives its bytes. */
export function decodeBlock(stored: Buffer, offset: number): Buffer {
  const [block, index] = [stored.subarray(HASH_BYTES), offset / BLOCK_BYTES];
  if (stored.length > HASH_BYTES && xxh64(block, index) === stored.readBigUInt64BE(0)) return block;
  throw new FogError('damaged', `block ${index} of an object does not match its hash`);
}

/** The `lengthBytes` from `offset`, checked. They are closed up over their hashes, so `stored` is used up. */
export function decodeInPlace(stored: Buffer, offset: number, lengthBytes: number): Buffer {
  if (stored.length !== storedBytes(lengthBytes))
    throw new FogError('damaged', "an object's file is cut short");
  for (let done = 0; done < lengthBytes; done += BLOCK_BYTES) {
    const start = storedBytes(done);
    const block = decodeBlock(stored.subarray(start, start + STORED_BLOCK_BYTES), offset + done);
    if (done > 0) stored.copyWithin(HASH_BYTES + done, start + HASH_BYTES, start + HASH_BYTES + block.length);
  }
  return stored.subarray(HASH_BYTES, HASH_BYTES + lengthBytes);
}

/** Regroups bytes into pieces of one size. */
export class Regrouper {
  #held: Uint8Array[] = [];
  #heldBytes = 0;

  constructor(private readonly sizeBytes: number) {}

  /** The pieces that the chunk completes. */
  push(chunk: Uint8Array): Uint8Array[] {
    const pieces: Uint8Array[] = [];
    let rest = chunk;
    while (this.#heldBytes + rest.length >= this.sizeBytes) {
      const wantedBytes = this.sizeBytes - this.#heldBytes;
      this.#held.push(rest.subarray(0, wantedBytes));
      pieces.push(this.take());
      rest = rest.subarray(wantedBytes);
    }
    if (rest.length > 0) this.#held.push(rest);
    this.#heldBytes += rest.length;
    return pieces;
  }

  /** What has yet to fill a piece. */
  take(): Uint8Array {
    const held = this.#held;
    this.#held = [];
    this.#heldBytes = 0;
    return held.length === 1 ? (held[0] as Uint8Array) : Buffer.concat(held);
  }
}

/** A stream in pieces of `sizeBytes`. Only the last may be shorter, and none is empty. */
export async function* inPieces(
  source: AsyncIterable<Uint8Array>,
  sizeBytes: number,
): AsyncGenerator<Uint8Array> {
  const pieces = new Regrouper(sizeBytes);
  for await (const chunk of source) yield* pieces.push(chunk);
  const last = pieces.take();
  if (last.length > 0) yield last;
}

export async function collect(source: AsyncIterable<Uint8Array>): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  for await (const chunk of source) chunks.push(chunk);
  return Buffer.concat(chunks);
}
