// Takes the MD5 of large bodies in another thread, since it costs more than all the rest of storing them.
import { availableParallelism } from 'node:os';
import { MessageChannel, type MessagePort, Worker } from 'node:worker_threads';
import { packageFile } from '../runtime/package.ts';

const LEAST_BODY_BYTES = 4 * 1024 * 1024;
/** A body's bytes are copied into this many buffers, which go to the thread and come back in turn. */
const BUFFERS = 4;
const BUFFER_BYTES = 512 * 1024;
/** This many keep the thread busy, and the rest are hashed where they arrive. */
const MOST_BODIES = 4;
/** The thread has a heap of its own, so it does not outlast the uploads by long. */
const LINGER_MS = 10_000;

let thread: Worker | undefined;
let ending: NodeJS.Timeout | undefined;
let bodies = 0;
let lastFailure: unknown;

/** Undefined where the thread would be no help. */
export function md5Aside(sizeBytes = 0): Md5Aside | undefined {
  if (sizeBytes < LEAST_BODY_BYTES || bodies >= MOST_BODIES || availableParallelism() < 2) return undefined;
  return new Md5Aside(connect());
}

function connect(): MessagePort {
  const { port1: near, port2: far } = new MessageChannel();
  thread ??= startThread();
  thread.postMessage(far, [far]);
  bodies++;
  clearTimeout(ending);
  return near.once('close', () => {
    if (--bodies === 0) ending = setTimeout(endThread, LINGER_MS).unref();
  });
}

function startThread(): Worker {
  const started = new Worker(packageFile('dist/s3/md5-thread.js'), { execArgv: [] });
  // A thread that fails closes its ports, which fails the bodies that it had.
  started.on('error', (error) => {
    lastFailure = error;
    if (thread === started) endThread();
  });
  started.unref();
  return started;
}

function endThread(): void {
  void thread?.terminate();
  thread = undefined;
}

export class Md5Aside {
  readonly #spare = Array.from({ length: BUFFERS }, () => new ArrayBuffer(BUFFER_BYTES));
  /** Of the first spare buffer. */
  #filledBytes = 0;
  #digest: string | undefined;
  #isClosed = false;
  #onNews = (): void => {};

  constructor(private readonly port: MessagePort) {
    port.on('message', (message: ArrayBuffer | string) => {
      if (typeof message === 'string') this.#digest = message;
      else this.#spare.push(message);
      this.#onNews();
    });
    port.on('close', () => {
      this.#isClosed = true;
      this.#onNews();
    });
  }

  /** One call at a time. */
  async update(bytes: Uint8Array): Promise<void> {
    for (let rest = bytes; rest.length > 0; ) {
      const buffer = this.#spare[0] ?? (await this.#awaited(() => this.#spare[0]));
      const taken = rest.subarray(0, BUFFER_BYTES - this.#filledBytes);
      new Uint8Array(buffer).set(taken, this.#filledBytes);
      this.#filledBytes += taken.length;
      rest = rest.subarray(taken.length);
      if (this.#filledBytes === BUFFER_BYTES) this.#send();
    }
  }

  /** In hex. */
  digest(): Promise<string> {
    this.#send();
    this.port.postMessage(null);
    return this.#awaited(() => this.#digest);
  }

  close(): void {
    this.port.close();
  }

  #send(): void {
    const buffer = this.#spare.shift();
    if (buffer) this.port.postMessage(new Uint8Array(buffer, 0, this.#filledBytes), [buffer]);
    this.#filledBytes = 0;
  }

  async #awaited<T>(look: () => T | undefined): Promise<T> {
    for (let found = look(); ; found = look()) {
      if (found !== undefined) return found;
      if (this.#isClosed) throw new Error('the thread that takes MD5s has ended', { cause: lastFailure });
      await new Promise<void>((resolve) => {
        this.#onNews = resolve;
      });
    }
  }
}
