// Takes the `aws-chunked` framing off a body, and checks its signatures if it has any.
//   SIZE[;chunk-signature=HEX] CRLF DATA CRLF  …  0[;chunk-signature=HEX] CRLF  [NAME:VALUE CRLF …]  CRLF
import { createHash, type Hash } from 'node:crypto';
import { sameSignature } from './authenticate.ts';
import { S3Error } from './errors.ts';
import { type Signer, signChunk, signTrailers } from './sigv4.ts';

export interface Framing {
  /** The request's own signature starts the chain. Absent if chunks are unsigned. */
  chain: { signer: Signer; signature: string } | undefined;
  /** The one trailing header that must follow the last chunk, if any. */
  trailer: string | undefined;
}

const MAX_LINE_BYTES = 256;
const MAX_TRAILER_LINES = 8;
const LINE_FEED = 10;
const CHUNK_HEADER = /^([0-9a-f]{1,16})(?:;chunk-signature=([0-9a-f]{64}))?$/i;
const TRAILER_SIGNATURE = 'x-amz-trailer-signature';

function badFraming(reason: string): S3Error {
  return new S3Error('IncompleteBody', `The aws-chunked body is not valid: ${reason}.`);
}

function badTrailer(reason: string): S3Error {
  return new S3Error('MalformedTrailerError', `The trailing headers are not valid: ${reason}.`);
}

/** Data is given out before its signature is checked: nothing may be kept until `end` has returned. */
export class ChunkDecoder {
  #state: 'header' | 'data' | 'gap' | 'trailers' = 'header';
  #line = '';
  #remainingBytes = 0;
  #hash: Hash | undefined;
  #claimed = '';
  #previous: string;
  readonly #trailerLines: string[] = [];

  constructor(private readonly framing: Framing) {
    this.#previous = framing.chain?.signature ?? '';
  }

  /** The data in the next bytes of the body, as views of them. */
  push(bytes: Buffer): Buffer[] {
    const data: Buffer[] = [];
    for (let at = 0; at < bytes.length; ) {
      if (this.#state === 'data') {
        const piece = bytes.subarray(at, at + this.#remainingBytes);
        this.#hash?.update(piece);
        data.push(piece);
        at += piece.length;
        this.#remainingBytes -= piece.length;
        if (this.#remainingBytes === 0) this.#endChunk('gap');
        continue;
      }
      const feed = bytes.indexOf(LINE_FEED, at);
      const stop = feed < 0 ? bytes.length : feed;
      if (this.#line.length + stop - at > MAX_LINE_BYTES) throw badFraming('a line is too long');
      this.#line += bytes.toString('latin1', at, stop);
      at = stop + 1;
      if (feed >= 0) this.#endLine();
    }
    return data;
  }

  /** Checks that the body was whole, and gives the value of its trailing header. */
  end(): string | undefined {
    if (this.#state !== 'trailers' || this.#line !== '') throw badFraming('it ends before its last chunk');
    const { chain, trailer } = this.framing;
    const given = this.#trailerLines.filter((line) => line !== '');
    const take = (name: string): string => {
      const line = given.shift();
      if (!line?.toLowerCase().startsWith(`${name}:`)) throw badTrailer(`${name} is missing`);
      return line.slice(name.length + 1).trim();
    };
    const value = trailer && take(trailer);
    if (trailer && chain) {
      this.#verify(
        signTrailers(chain.signer, this.#previous, `${trailer}:${value}\n`),
        take(TRAILER_SIGNATURE),
      );
    }
    if (given.length > 0) throw badTrailer('one is not declared in x-amz-trailer');
    return value;
  }

  #endLine(): void {
    const line = this.#line.endsWith('\r') ? this.#line.slice(0, -1) : this.#line;
    this.#line = '';
    if (this.#state === 'header') this.#startChunk(line);
    else if (this.#state === 'trailers') {
      if (this.#trailerLines.push(line) > MAX_TRAILER_LINES) throw badTrailer('there are too many');
    } else if (line === '') this.#state = 'header';
    else throw badFraming('a chunk is longer than it says');
  }

  #startChunk(header: string): void {
    const [, size, signature] = CHUNK_HEADER.exec(header) ?? [];
    if (size === undefined) throw badFraming('a chunk has no size');
    this.#claimed = signature ?? '';
    this.#hash = this.framing.chain && createHash('sha256');
    this.#remainingBytes = Number.parseInt(size, 16);
    if (this.#remainingBytes > 0) this.#state = 'data';
    else this.#endChunk('trailers');
  }

  #endChunk(next: 'gap' | 'trailers'): void {
    this.#state = next;
    if (!this.framing.chain || !this.#hash) return;
    this.#previous = signChunk(this.framing.chain.signer, this.#previous, this.#hash.digest('hex'));
    this.#verify(this.#previous, this.#claimed);
  }

  #verify(expected: string, given: string): void {
    if (sameSignature(expected, given)) return;
    throw new S3Error('SignatureDoesNotMatch', 'A signature in the aws-chunked body does not match.');
  }
}
