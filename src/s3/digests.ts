// The ETag and checksums of a stream, taken as it passes.
import { createHash, type Hash, hash } from 'node:crypto';
import type { Algorithm, Hasher } from './checksums.ts';
import { md5Aside } from './md5-aside.ts';

export interface Digests {
  /** The MD5, in hex. */
  etag: string;
  /** By the name of the algorithm. */
  checksums: Record<string, string>;
}

export interface Digester {
  /** If it gives a promise, the next bytes must wait for that. */
  update(bytes: Uint8Array): Promise<void> | undefined;
  finish(): Promise<Digests>;
  /** Call it in every case. */
  close(): void;
}

/** Most bodies come in one piece, which is hashed at far less cost than a stream. A piece must not change afterwards. */
export class HexHash {
  #first: Uint8Array | undefined;
  #stream: Hash | undefined;

  constructor(private readonly algorithm: 'md5' | 'sha256') {}

  update(bytes: Uint8Array): undefined {
    if (this.#first) this.#stream ??= createHash(this.algorithm).update(this.#first);
    this.#first = this.#stream ? undefined : bytes;
    this.#stream?.update(bytes);
  }

  digest(): string {
    return this.#stream?.digest('hex') ?? hash(this.algorithm, this.#first ?? '');
  }
}

export async function startDigester(
  algorithms: readonly (Algorithm | undefined)[],
  sizeBytes: number | undefined,
): Promise<Digester> {
  const hashers = new Map<string, Hasher>();
  for (const algorithm of algorithms) {
    if (algorithm && !hashers.has(algorithm.name)) hashers.set(algorithm.name, await algorithm.start());
  }
  const aside = md5Aside(sizeBytes);
  const md5 = aside ?? new HexHash('md5');
  return {
    update(bytes) {
      for (const hasher of hashers.values()) hasher.update(bytes);
      return md5.update(bytes);
    },
    async finish() {
      const checksums: Digests['checksums'] = {};
      for (const [name, hasher] of hashers) checksums[name] = hasher.digest().toString('base64');
      return { etag: await md5.digest(), checksums };
    },
    close: () => aside?.close(),
  };
}

/** Bytes to store, and their digests once they have all been read. */
export interface Digested {
  body: AsyncIterable<Uint8Array>;
  sizeBytes: number | undefined;
  digests(): Digests;
}

/** `produce` yields the bytes, and then gives their digests to `done`. */
export function digested(
  sizeBytes: number | undefined,
  produce: (done: (digests: Digests) => void) => AsyncGenerator<Uint8Array>,
): Digested {
  let result: Digests | undefined;
  return {
    body: produce((digests) => {
      result = digests;
    }),
    sizeBytes,
    digests() {
      if (!result) throw new Error('the body has not been read to its end');
      return result;
    },
  };
}
