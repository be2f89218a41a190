// Any amount of data from one mebibyte of memory. Each block carries its number, so none can stand for another.
import { randomBytes } from 'node:crypto';
import { crc32 } from 'node:zlib';
import type { StreamedBody } from '../../s3/client.ts';

export const MIB = 1024 * 1024;

export class Payload {
  readonly #noise = randomBytes(MIB);

  constructor(readonly sizeMib: number) {}

  /** The blocks from `first` up to `end`. */
  body(first: number, end: number, onBlock: () => void): StreamedBody {
    return { chunks: this.#blocks(first, end, onBlock), sizeBytes: (end - first) * MIB };
  }

  /** Reads `received` to its end, and throws unless it was the whole payload. */
  async verify(received: AsyncIterable<Buffer>, onBlock: () => void): Promise<void> {
    const expected = this.#blocks(0, this.sizeMib, onBlock);
    let [seenBytes, seenCrc, dueBytes, dueCrc] = [0, 0, 0, 0];
    for await (const bytes of received) {
      seenBytes += bytes.length;
      seenCrc = crc32(bytes, seenCrc);
      for (; dueBytes < Math.min(seenBytes, this.sizeMib * MIB); dueBytes += MIB) {
        dueCrc = crc32(expected.next().value as Buffer, dueCrc);
      }
    }
    if (seenBytes !== this.sizeMib * MIB || seenCrc !== dueCrc) {
      throw new Error('the bytes that came out are not those that went in');
    }
  }

  *#blocks(first: number, end: number, onBlock: () => void): Generator<Buffer> {
    for (let number = first; number < end; number++) {
      const block = Buffer.from(this.#noise);
      block.writeUInt32BE(number);
      onBlock();
      yield block;
    }
  }
}
