// Where an object's bytes are, and how to read them back checked.
import { BLOCK_BYTES, decodeBlocks, encodeBlocks, storedBytes } from './blocks.ts';
import type { Disk, DiskFile } from './disk.ts';

/** Up to this size, bytes live in the catalogue, where concurrent writes share one sync. */
export const INLINE_BYTES = 32 * 1024;

const READ_BYTES = 16 * BLOCK_BYTES;

/** A run of bytes in their stored form: in the row itself, or in a file. */
export type Extent = { sizeBytes: number } & ({ inline: Buffer } | { file: string });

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
  return content.flatMap((extent) => ('file' in extent ? [extent.file] : []));
}

export function inlineContent(bytes: Uint8Array): Content {
  return [{ sizeBytes: bytes.length, inline: Buffer.concat(encodeBlocks(bytes, 0)) }];
}

/** Reads a range of one extent of `sizeBytes`. */
export async function* readExtent(
  source: Pick<DiskFile, 'read'>,
  sizeBytes: number,
  { start, end }: ByteRange,
): AsyncGenerator<Buffer> {
  const stop = Math.min(sizeBytes, Math.ceil(end / BLOCK_BYTES) * BLOCK_BYTES);
  for (let offset = start - (start % BLOCK_BYTES); offset < stop; ) {
    const lengthBytes = Math.min(READ_BYTES, stop - offset);
    const stored = await source.read(storedBytes(offset), storedBytes(lengthBytes));
    for (const block of decodeBlocks(stored, offset, lengthBytes)) {
      yield block.subarray(Math.max(0, start - offset), end - offset);
      offset += block.length;
    }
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
      const read: DiskFile['read'] = async (position, length) =>
        extent.inline.subarray(position, position + length);
      yield* readExtent({ read }, extent.sizeBytes, part);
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
