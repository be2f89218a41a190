// The wire format between sites, and its limits. A frame is, with integers big-endian:
//   u32 length of the rest | u8 kind | u32 call id | u8 length of the name | method name | MessagePack body
import { type Options, Packr, RESERVE_START_SPACE } from 'msgpackr';
import * as z from 'zod';
import { FOG_ERROR_CODES } from '../runtime/errors.ts';
import { MAX_MESSAGE_BYTES } from './peers.ts';
import { type Outcome, unavailable } from './switchboard.ts';

/** The versions we speak, best first. TLS agrees on one through ALPN, which costs no round trip. */
export const PROTOCOLS = ['fogtree/1'];

/** For each connection: requests not yet answered, and bytes not yet sent. */
export const MAX_IN_FLIGHT = 4096;
export const MAX_QUEUED_BYTES = 8 * MAX_MESSAGE_BYTES;

export const KIND = {
  request: 1,
  cast: 2,
  reply: 3,
  failure: 4,
  /** Asks for a sign of life. */
  ping: 5,
  /** A sign of life from the site that was dialled. */
  pong: 6,
  /** The body says why the connection is being closed. */
  refusal: 7,
} as const;

export interface Frame {
  kind: number;
  id: number;
  name: string;
  body: Buffer;
  /** On the wire, before TLS. */
  sizeBytes: number;
}

const LENGTH_BYTES = 4;
const HEADER_BYTES = 10;
const MAX_NAME_BYTES = 128;
const MAX_FRAME_BYTES = HEADER_BYTES + MAX_NAME_BYTES + MAX_MESSAGE_BYTES;

// Plain MessagePack: no references, with which a small body could unfold into a huge or cyclic value.
const options: Options & { skipValues: unknown[] } = {
  useRecords: false,
  structuredClone: false,
  int64AsType: 'number',
  skipValues: [undefined],
};
const packr = new Packr(options);

/** Throws if the body is beyond the limit. */
export function encodeFrame(kind: number, id: number, name: string, body: unknown): Buffer {
  if (name.length > MAX_NAME_BYTES) throw new RangeError('the name of the method is too long');
  const bodyAt = HEADER_BYTES + name.length;
  // The header is written in front of the body, so that a frame is one buffer and one write.
  const frame = packr.pack(body, RESERVE_START_SPACE | bodyAt);
  if (frame.length - bodyAt > MAX_MESSAGE_BYTES) {
    throw new RangeError(`the message takes ${frame.length - bodyAt} bytes, above ${MAX_MESSAGE_BYTES}`);
  }
  frame.writeUInt32BE(frame.length - LENGTH_BYTES, 0);
  frame[4] = kind;
  frame.writeUInt32BE(id, 5);
  frame[9] = name.length;
  frame.write(name, HEADER_BYTES, 'latin1');
  return frame;
}

export const PING = encodeFrame(KIND.ping, 0, '', null);
export const PONG = encodeFrame(KIND.pong, 0, '', null);

/** Throws if the body is not MessagePack. */
export function decodeBody(frame: Frame): unknown {
  return packr.unpack(frame.body);
}

export function encodeOutcome({ id, name }: Frame, outcome: Outcome): Buffer {
  return outcome.ok
    ? encodeFrame(KIND.reply, id, name, outcome.value)
    : encodeFrame(KIND.failure, id, name, { code: outcome.code, message: outcome.message });
}

/** A newer release may know codes that this one does not. */
const failureSchema = z.object({ code: z.enum(FOG_ERROR_CODES).catch('unavailable'), message: z.string() });

export function decodeOutcome(frame: Frame): Outcome {
  try {
    const value = decodeBody(frame);
    return frame.kind === KIND.reply ? { ok: true, value } : { ok: false, ...failureSchema.parse(value) };
  } catch {
    return unavailable(`the reply to ${frame.name} is malformed`);
  }
}

/** Returns a function that takes a stream's chunks. It throws on bytes that are not frames. */
export function frameReader(onFrame: (frame: Frame) => void): (chunk: Buffer) => void {
  const lengthField = Buffer.alloc(LENGTH_BYTES);
  /** What is being filled across chunks: the length field, then the frame that it announces. */
  let partial = lengthField;
  let filled = 0;

  return (chunk) => {
    let at = 0;
    while (at < chunk.length) {
      if (filled === 0 && chunk.length - at >= LENGTH_BYTES) {
        const end = at + frameSize(chunk, at);
        if (end <= chunk.length) {
          onFrame(parseFrame(chunk.subarray(at, end)));
          at = end;
          continue;
        }
      }
      const copied = chunk.copy(partial, filled, at);
      at += copied;
      filled += copied;
      if (filled < partial.length) return;
      if (partial === lengthField) {
        partial = Buffer.allocUnsafe(frameSize(lengthField, 0));
        lengthField.copy(partial);
      } else {
        const whole = partial;
        partial = lengthField;
        filled = 0;
        onFrame(parseFrame(whole));
      }
    }
  };
}

function frameSize(bytes: Buffer, at: number): number {
  const size = LENGTH_BYTES + bytes.readUInt32BE(at);
  if (size < HEADER_BYTES || size > MAX_FRAME_BYTES) throw new RangeError(`a frame claims ${size} bytes`);
  return size;
}

function parseFrame(bytes: Buffer): Frame {
  const nameBytes = bytes.readUInt8(9);
  const bodyAt = HEADER_BYTES + nameBytes;
  if (nameBytes > MAX_NAME_BYTES || bodyAt > bytes.length) throw new RangeError('a frame has a bad name');
  return {
    kind: bytes.readUInt8(4),
    id: bytes.readUInt32BE(5),
    name: bytes.toString('latin1', HEADER_BYTES, bodyAt),
    body: bytes.subarray(bodyAt),
    sizeBytes: bytes.length,
  };
}
