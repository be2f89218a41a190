// HMAC-SHA256 (RFC 2104) as two one-shot hashes. Node's `createHmac` sets its key up anew for each message,
// which for a request's signature costs more than the hashing.
import { hash } from 'node:crypto';

const BLOCK_BYTES = 64;
const DIGEST_BYTES = 32;
/** Room for any string to sign. */
const MESSAGE_BYTES = 512;

export class HmacKey {
  /** Each is the padded key, then room for what is hashed after it. */
  readonly #inner = Buffer.alloc(BLOCK_BYTES + MESSAGE_BYTES, 0x36);
  readonly #outer = Buffer.alloc(BLOCK_BYTES + DIGEST_BYTES, 0x5c);

  constructor(key: Buffer) {
    for (const [index, byte] of (key.length > BLOCK_BYTES ? hash('sha256', key, 'buffer') : key).entries()) {
      this.#inner[index] = byte ^ 0x36;
      this.#outer[index] = byte ^ 0x5c;
    }
  }

  /** In hex. */
  sign(message: string): string {
    const sizeBytes = this.#inner.write(message, BLOCK_BYTES);
    // A character takes up to four bytes, so with less room than that to spare the message may have been cut.
    const inner =
      sizeBytes <= MESSAGE_BYTES - 4
        ? this.#inner.subarray(0, BLOCK_BYTES + sizeBytes)
        : Buffer.concat([this.#inner.subarray(0, BLOCK_BYTES), Buffer.from(message)]);
    this.#outer.write(hash('sha256', inner, 'binary'), BLOCK_BYTES, 'binary');
    return hash('sha256', this.#outer);
  }
}
