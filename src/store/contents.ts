// Writes objects' bytes, and passes their files between the rows that own them.
import { FogError } from '../runtime/errors.ts';
import { type Random, randomId } from '../runtime/random.ts';
import { BLOCK_BYTES, encodeBlocks, Regrouper, storedBytes } from './blocks.ts';
import {
  type ByteRange,
  type Content,
  filesOf,
  INLINE_BYTES,
  inlineContent,
  readContent,
  readExtent,
} from './content.ts';
import { type FileParts, LooseFiles } from './loose-files.ts';
import type { Transaction } from './tables.ts';

const WRITE_BYTES = 16 * BLOCK_BYTES;
/** New bytes stop short of a full disk, so that the catalogue has room for deletes. */
const SPARE_BYTES = 8 * 1024 * 1024;
/** A measurement holds until a writer this fast, of whom we know nothing, could have taken the room it showed. */
const RIVAL_BYTES_PER_MS = 1024 * 1024;
const SPACE_FRESH_MS = { least: 250, most: 10_000 };

/** Durable bytes that no row owns yet. Call `release` in every case: it discards them unless claimed. */
export interface Staged {
  content: Content;
  release(): void;
}

/** A file being written, in any order. */
export interface Draft {
  /** `offset` is on a block boundary. */
  write(offset: number, bytes: Uint8Array): Promise<void>;
  /** Reads back what one `write` wrote. */
  read(range: ByteRange): AsyncIterable<Buffer>;
  /** Makes the file durable. */
  finish(sizeBytes: number): Promise<Content>;
  /** As for `Staged`. */
  release(): void;
}

export class Contents {
  readonly #loose: LooseFiles;
  #room = { freeBytes: 0, measuredMs: Number.NEGATIVE_INFINITY };

  constructor(private readonly parts: FileParts & { random: Random }) {
    this.#loose = new LooseFiles(parts);
  }

  /** Stores a stream. If it throws, nothing is left behind. */
  async stage(body: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): Promise<Staged> {
    const pieces = new Regrouper(WRITE_BYTES);
    let draft: Draft | undefined;
    let sizeBytes = 0;
    let writing = Promise.resolve();
    // One piece is written while the next arrives.
    const write = async (piece: Uint8Array): Promise<void> => {
      draft ??= await this.draft();
      await writing;
      writing = draft.write(sizeBytes, piece);
      writing.catch(() => {});
      sizeBytes += piece.length;
    };
    try {
      for await (const chunk of body) for (const piece of pieces.push(chunk)) await write(piece);
      const last = pieces.take();
      if (last.length > (draft ? 0 : INLINE_BYTES)) await write(last);
      if (!draft) {
        await this.#spend(last.length);
        return { content: inlineContent(last), release: () => {} };
      }
      await writing;
      return { content: await draft.finish(sizeBytes), release: draft.release };
    } catch (error) {
      draft?.release();
      throw error;
    }
  }

  async draft(): Promise<Draft> {
    const { disk, random, workers } = this.parts;
    const name = randomId(random);
    const letGo = this.#loose.hold([name]);
    try {
      await this.#loose.add(name);
      const file = await disk.create(name);
      return {
        write: async (offset, bytes) => {
          await this.#spend(bytes.length);
          await file.write(storedBytes(offset), encodeBlocks(bytes, offset));
        },
        read: (range) => readExtent(file, range.end, range),
        finish: async (sizeBytes) => {
          await file.sync();
          return [{ sizeBytes, file: name }];
        },
        release: () => {
          letGo();
          workers.spawn('file close', () => file.close());
        },
      };
    } catch (error) {
      letGo();
      throw error;
    }
  }

  read(content: Content, range?: ByteRange): AsyncGenerator<Buffer> {
    return readContent(this.parts.disk, content, range);
  }

  /** Keeps content readable, even if its object goes, until the returned function is called. */
  hold(content: Content): () => void {
    return this.#loose.hold(filesOf(content));
  }

  /** Says that a row owned `before` and now owns `after`. To move files between rows, empty the old row first. */
  async replace(tx: Transaction, before: Content, after: Content): Promise<void> {
    if (before.length === 0 && filesOf(after).length === 0) return;
    const [had, has] = [new Set(filesOf(before)), new Set(filesOf(after))];
    for (const file of had) if (!has.has(file)) this.#loose.release(tx, file);
    for (const file of has) if (!had.has(file)) await this.#loose.claim(tx, file);
  }

  /** Throws `disk-full` unless the disk has room for this much more. */
  async requireRoom(sizeBytes: number): Promise<void> {
    const nowMs = this.parts.clock.monotonicMs();
    const fits = (): boolean => this.#room.freeBytes - sizeBytes >= SPARE_BYTES;
    const { least, most } = SPACE_FRESH_MS;
    const freshMs = Math.min(most, Math.max(least, (this.#room.freeBytes - sizeBytes) / RIVAL_BYTES_PER_MS));
    if (fits() && nowMs - this.#room.measuredMs < freshMs) return;
    this.#room = { freeBytes: (await this.parts.disk.space()).freeBytes, measuredMs: nowMs };
    if (!fits()) throw new FogError('disk-full', "the site's disk is full");
  }

  async #spend(sizeBytes: number): Promise<void> {
    await this.requireRoom(sizeBytes);
    this.#room.freeBytes -= sizeBytes;
  }
}
