// The ETag and checksums of a stream, taken as it passes.
import { createHash } from 'node:crypto';
import type { Algorithm, Hasher } from './checksums.ts';

export interface Digests {
  /** The MD5, in hex. */
  etag: string;
  /** By the name of the algorithm. */
  checksums: Record<string, string>;
}

export interface Digester {
  update(bytes: Uint8Array): void;
  finish(): Digests;
}

export async function startDigester(algorithms: readonly (Algorithm | undefined)[]): Promise<Digester> {
  const md5 = createHash('md5');
  const hashers = new Map<string, Hasher>();
  for (const algorithm of algorithms) {
    if (algorithm && !hashers.has(algorithm.name)) hashers.set(algorithm.name, await algorithm.start());
  }
  return {
    update(bytes) {
      md5.update(bytes);
      for (const hasher of hashers.values()) hasher.update(bytes);
    },
    finish() {
      const checksums: Digests['checksums'] = {};
      for (const [name, hasher] of hashers) checksums[name] = hasher.digest().toString('base64');
      return { etag: md5.digest('hex'), checksums };
    },
  };
}

/** Bytes to store, and their digests once they have all been read. */
export interface Digested {
  body: AsyncIterable<Uint8Array>;
  sizeBytes: number | undefined;
  digests(): Digests;
}

/** `produce` yields the bytes and returns their digests. */
export function digested(
  sizeBytes: number | undefined,
  produce: AsyncGenerator<Uint8Array, Digests>,
): Digested {
  let result: Digests | undefined;
  async function* body(): AsyncGenerator<Uint8Array> {
    result = yield* produce;
  }
  return {
    body: body(),
    sizeBytes,
    digests() {
      if (!result) throw new Error('the body has not been read to its end');
      return result;
    },
  };
}
