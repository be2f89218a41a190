// A request's body: unframed, bounded, and checked against every digest that the request gives for it.
import { collect } from '../store/blocks.ts';
import { ALGORITHMS, type Algorithm, badChecksum } from './checksums.ts';
import { ChunkDecoder } from './chunked.ts';
import type { Context } from './context.ts';
import { type Digested, type Digests, digested, HexHash, startDigester } from './digests.ts';
import { notImplemented, S3Error } from './errors.ts';
import type { Headers } from './headers.ts';
import { LIMITS } from './limits.ts';
import { UNSIGNED_PAYLOAD } from './sigv4.ts';
import { parseCount } from './target.ts';

const FRAMINGS = new Map([
  ['STREAMING-AWS4-HMAC-SHA256-PAYLOAD', { signed: true, trailed: false }],
  ['STREAMING-AWS4-HMAC-SHA256-PAYLOAD-TRAILER', { signed: true, trailed: true }],
  ['STREAMING-UNSIGNED-PAYLOAD-TRAILER', { signed: false, trailed: true }],
]);
const CHECKSUM_SETTINGS = ['x-amz-checksum-algorithm', 'x-amz-checksum-type', 'x-amz-checksum-mode'];

export interface ClaimedChecksum {
  algorithm: Algorithm;
  /** Absent if it comes in a trailer. */
  value: string | undefined;
}

interface Reading {
  maxBytes: number;
  tooLarge: 'EntityTooLarge' | 'MaxMessageLengthExceeded';
  claimed: ClaimedChecksum | undefined;
  /** A checksum to take, whatever the request gives. */
  wanted?: Algorithm | undefined;
}

export function claimedChecksum(headers: Headers): ClaimedChecksum | undefined {
  const names = Object.keys(headers).filter(
    (name) => name.startsWith('x-amz-checksum-') && !CHECKSUM_SETTINGS.includes(name),
  );
  const trailer = headers['x-amz-trailer']?.trim().toLowerCase();
  if (trailer) names.push(trailer);
  const [name] = names;
  if (name === undefined) return undefined;
  const algorithm = ALGORITHMS.find(({ header }) => header === name);
  if (!algorithm) throw new S3Error('InvalidRequest', `${name} is not a known checksum.`);
  if (names.length > 1)
    throw new S3Error('InvalidRequest', 'A request may have only one x-amz-checksum- header.');
  return { algorithm, value: headers[name] };
}

function claimedMd5(headers: Headers): string | undefined {
  const md5 = headers['content-md5'];
  if (md5 === undefined) return undefined;
  if (!/^[A-Za-z0-9+/]{22}==$/.test(md5))
    throw new S3Error('InvalidDigest', 'Content-MD5 must be 16 bytes in base64.');
  return Buffer.from(md5, 'base64').toString('hex');
}

function decoderFor(
  { proof, headers }: Context,
  claimed: ClaimedChecksum | undefined,
): ChunkDecoder | undefined {
  const { payloadHash } = proof;
  const framing = FRAMINGS.get(payloadHash);
  if (!framing && payloadHash !== UNSIGNED_PAYLOAD && !/^[0-9a-f]{64}$/i.test(payloadHash)) {
    if (payloadHash.startsWith('STREAMING-')) throw notImplemented('this form of aws-chunked');
    throw new S3Error(
      'InvalidArgument',
      'x-amz-content-sha256 must be a SHA-256 in hex or name a kind of payload.',
    );
  }
  const trailer = claimed && claimed.value === undefined ? claimed.algorithm.header : undefined;
  if (headers['x-amz-trailer'] && !framing?.trailed) {
    throw new S3Error('InvalidRequest', 'x-amz-trailer needs an x-amz-content-sha256 that ends in -TRAILER.');
  }
  return framing && new ChunkDecoder({ chain: framing.signed ? proof : undefined, trailer });
}

/** What the headers alone can refuse is refused at once. The rest is thrown by the body, in place of its end. */
function read(context: Context, { maxBytes, tooLarge, claimed, wanted }: Reading): Digested {
  const { exchange, headers, proof } = context;
  const decoder = decoderFor(context, claimed);
  const md5 = claimedMd5(headers);
  const lengthHeader = decoder ? 'x-amz-decoded-content-length' : 'content-length';
  const sizeBytes = parseCount(lengthHeader, headers[lengthHeader]);
  const checkSize = (bytes: number): void => {
    if (bytes <= maxBytes) return;
    throw new S3Error(tooLarge, `The body may have at most ${maxBytes} bytes.`, { MaxSizeAllowed: maxBytes });
  };
  const wrongLength = (): S3Error =>
    new S3Error('IncompleteBody', `The body's length is not its ${lengthHeader}.`);
  checkSize(sizeBytes ?? 0);

  function check({ etag, checksums }: Digests, trailed: string | undefined): void {
    if (md5 && md5 !== etag) throw new S3Error('BadDigest', 'The body does not match its Content-MD5.');
    if (claimed && (claimed.value ?? trailed) !== checksums[claimed.algorithm.name])
      throw badChecksum(claimed.algorithm);
  }

  async function* produce(done: (digests: Digests) => void): AsyncGenerator<Uint8Array> {
    const digester = await startDigester([claimed?.algorithm, wanted], sizeBytes);
    const sha256 = decoder || proof.payloadHash === UNSIGNED_PAYLOAD ? undefined : new HexHash('sha256');
    let seenBytes = 0;
    try {
      for await (const received of exchange.receive()) {
        sha256?.update(received);
        for (const data of decoder ? decoder.push(received) : [received]) {
          seenBytes += data.length;
          if (seenBytes > (sizeBytes ?? seenBytes)) throw wrongLength();
          checkSize(seenBytes);
          await digester.update(data);
          yield data;
        }
      }
      const trailed = decoder?.end();
      if (seenBytes !== (sizeBytes ?? seenBytes)) throw wrongLength();
      if (sha256 && sha256.digest() !== proof.payloadHash.toLowerCase()) {
        throw new S3Error('XAmzContentSHA256Mismatch', 'The body does not match its x-amz-content-sha256.');
      }
      const digests = await digester.finish();
      check(digests, trailed);
      done(digests);
    } finally {
      digester.close();
    }
  }
  return digested(sizeBytes, produce);
}

/** The bytes of an object or a part. */
export function readObjectBody(context: Context, wanted?: Algorithm): Digested {
  const { headers } = context;
  if (headers['content-length'] === undefined && headers['transfer-encoding'] === undefined) {
    throw new S3Error('MissingContentLength', 'The Content-Length header is required.');
  }
  const claimed = claimedChecksum(headers);
  return read(context, { maxBytes: LIMITS.bodyBytes, tooLarge: 'EntityTooLarge', claimed, wanted });
}

/** A body that is held whole, such as XML. */
export async function readDocument(
  context: Context,
  options: Partial<Pick<Reading, 'maxBytes' | 'claimed'>> = {},
): Promise<Buffer> {
  const { body } = read(context, {
    maxBytes: LIMITS.xmlBytes,
    tooLarge: 'MaxMessageLengthExceeded',
    claimed: claimedChecksum(context.headers),
    ...options,
  });
  return collect(body);
}
