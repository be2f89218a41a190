// Frames a body as `aws-chunked`, in each of the forms that SDKs send.
import { hash } from 'node:crypto';
import { type Signer, signChunk, signTrailers } from '../../src/s3/sigv4.ts';

interface Form {
  chain?: { signer: Signer; signature: string } | undefined;
  trailer?: [name: string, value: string] | undefined;
}

export function frame(chunks: Uint8Array[], { chain, trailer }: Form): Buffer {
  const pieces: (string | Uint8Array)[] = [];
  let previous = chain?.signature ?? '';
  for (const chunk of [...chunks, new Uint8Array()]) {
    if (chain) previous = signChunk(chain.signer, previous, hash('sha256', chunk));
    pieces.push(`${chunk.length.toString(16)}${chain ? `;chunk-signature=${previous}` : ''}\r\n`);
    if (chunk.length > 0) pieces.push(chunk, '\r\n');
  }
  if (trailer) pieces.push(`${trailer.join(':')}\r\n`);
  if (trailer && chain) {
    pieces.push(
      `x-amz-trailer-signature:${signTrailers(chain.signer, previous, `${trailer.join(':')}\n`)}\r\n`,
    );
  }
  return Buffer.concat([...pieces, '\r\n'].map((piece) => Buffer.from(piece)));
}
