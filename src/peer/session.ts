// A connection that another site dialled: runs its requests, and answers each on the connection that asked.
import type { Socket } from 'node:net';
import { messageOf } from '../runtime/errors.ts';
import type { Direction } from './connection.ts';
import {
  decodeBody,
  encodeOutcome,
  type Frame,
  frameReader,
  KIND,
  MAX_IN_FLIGHT,
  MAX_QUEUED_BYTES,
  PONG,
} from './frames.ts';
import { type Outcome, unavailable } from './switchboard.ts';

/** Bytes that no reply follows within this time are acknowledged with a pong. */
const ACKNOWLEDGE_MS = 50;

export interface SessionOptions {
  /** This site. */
  site: string;
  deliver(name: string, request: unknown): Promise<Outcome>;
  traffic(name: string, direction: Direction, sizeBytes: number): void;
  /** The peer sent what is not this protocol. Must close the socket. */
  violated(reason: string): void;
}

export function serveSession(socket: Socket, { site, deliver, traffic, violated }: SessionOptions): void {
  const overloaded = unavailable(`${site} has too many requests from this site`);
  let running = 0;
  let runningBytes = 0;
  let timer: NodeJS.Timeout | undefined;

  function write(frame: Buffer): void {
    clearTimeout(timer);
    timer = undefined;
    if (!socket.writable) return;
    socket.write(frame);
    if (socket.writableLength > MAX_QUEUED_BYTES) socket.pause();
  }

  function encode(request: Frame, outcome: Outcome): Buffer {
    try {
      return encodeOutcome(request, socket.writableLength > MAX_QUEUED_BYTES ? overloaded : outcome);
    } catch (error) {
      return encodeOutcome(request, unavailable(`${site} cannot send its reply: ${messageOf(error)}`));
    }
  }

  function answer(request: Frame, outcome: Outcome): void {
    if (request.kind === KIND.cast || !socket.writable) return;
    const frame = encode(request, outcome);
    write(frame);
    traffic(request.name, 'sent', frame.length);
  }

  function run(frame: Frame): void {
    traffic(frame.name, 'received', frame.sizeBytes);
    if (running >= MAX_IN_FLIGHT || runningBytes > MAX_QUEUED_BYTES) {
      answer(frame, overloaded);
      return;
    }
    const request = decodeBody(frame);
    running++;
    runningBytes += frame.sizeBytes;
    deliver(frame.name, request).then((outcome) => {
      running--;
      runningBytes -= frame.sizeBytes;
      answer(frame, outcome);
    });
  }

  const read = frameReader((frame) => {
    if (frame.kind === KIND.request || frame.kind === KIND.cast) run(frame);
    else if (frame.kind === KIND.ping) write(PONG);
    else throw new Error(`a frame has the unknown kind ${frame.kind}`);
  });

  socket.on('data', function receive(chunk: Buffer) {
    timer ??= setTimeout(write, ACKNOWLEDGE_MS, PONG);
    try {
      read(chunk);
    } catch (error) {
      socket.off('data', receive);
      violated(messageOf(error).slice(0, 100));
    }
  });
  socket.on('drain', () => socket.resume());
  socket.on('close', () => clearTimeout(timer));
  write(PONG);
}
