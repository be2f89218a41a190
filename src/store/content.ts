// Where an object's bytes are, and how to read them back checked.
import { FogError } from '../runtime/errors.ts';
import { BLOCK_BYTES, decodeBlock, decodeInPlace, encodeBlocks, storedBytes } from './blocks.ts';
import type { Disk, DiskFile } from './disk.ts';

/** Up to this size, bytes live in the catalogue, where concurrent writes share one sync. It is within one block. */
export const INLINE_BYTES = 32 * 1024;

const READ_BYTES = 8 * BLOCK_BYTES;

/** A run of bytes in their stored form: in the row itself, or in a file. */
export type Extent = InlineExtent | { sizeBytes: number; file: string };
type InlineExtent = { sizeBytes: number; inline: Buffer };

/** An object's bytes are its extents, end to end. Joining contents joins objects, and copies nothing. */
export type Content = Extent[];

/** `end` is exclusive. */
export interface ByteRange {
  start: number;
  end: number;
}

export function sizeOf(content: Content): number {
  return content.reduce((sum, extent) => sum + extent.sizeBytes, 0);
}

export function filesOf(content: Content): string[] {
  return content.filter((extent) => 'file' in extent).map(({ file }) => file);
}

export function inlineContent(bytes: Uint8Array): Content {
  return [{ sizeBytes: bytes.length, inline: Buffer.concat(encodeBlocks(bytes, 0)) }];
}

function inlineBytes({ inline, sizeBytes }: InlineExtent): Buffer {
  if (inline.length !== storedBytes(sizeBytes)) throw new FogError('damaged', "an object's row is cut short");
  return decodeBlock(inline, 0);
}

/** The checked bytes of content that is all in its row. Undefined for any other, and for damaged content. */
export function bytesAtHand([extent, second]: Content): Buffer | undefined {
  try {
    return extent && 'inline' in extent && !second ? inlineBytes(extent) : undefined;
  } catch {
    return undefined;
  }
}

/** Reads a range of a file that holds `sizeBytes`. Each piece is read while the one before is in use. */
export async function* readExtent(
  file: DiskFile,
  sizeBytes: number,
  { start, end }: ByteRange,
): AsyncGenerator<Buffer> {
  const stop = Math.min(sizeBytes, Math.ceil(end / BLOCK_BYTES) * BLOCK_BYTES);
  const lengthAt = (offset: number): number => Math.min(READ_BYTES, stop - offset);
  const readAt = (offset: number): Promise<Buffer> | undefined => {
    const reading = offset < stop ? file.read(storedBytes(offset), storedBytes(lengthAt(offset))) : undefined;
    reading?.catch(() => {});
    return reading;
  };
  for (let offset = start - (start % BLOCK_BYTES), next = readAt(offset); next; offset += READ_BYTES) {
    const stored = await next;
    next = readAt(offset + READ_BYTES);
    yield decodeInPlace(stored, offset, lengthAt(offset)).subarray(Math.max(0, start - offset), end - offset);
  }
}

/** Yields the right bytes, or throws a `damaged` FogError. */
export async function* readContent(disk: Disk, content: Content, range?: ByteRange): AsyncGenerator<Buffer> {
  let { start, end } = range ?? { start: 0, end: sizeOf(content) };
  for (const extent of content) {
    const part = { start: Math.max(0, start), end: Math.min(end, extent.sizeBytes) };
    [start, end] = [start - extent.sizeBytes, end - extent.sizeBytes];
    if (part.start >= part.end) continue;
    if ('inline' in extent) {
      yield inlineBytes(extent).subarray(part.start, part.end);
      continue;
    }
    const file = await disk.open(extent.file);
    try {
      yield* readExtent(file, extent.sizeBytes, part);
    } finally {
      await file.close();
    }
  }
}
