// The checksum algorithms of S3. A value is the digest in base64, most significant byte first.
import { createHash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import type { IHasher } from 'hash-wasm';
import { CRC32, CRC32C, CRC64NVME, type Crc } from './crc.ts';
import { S3Error } from './errors.ts';

export interface Hasher {
  update(bytes: Uint8Array): unknown;
  /** Call it once. */
  digest(): Buffer;
}

export interface Algorithm {
  name: string;
  header: string;
  /** The name of its XML element. */
  element: string;
  /** Present if the checksums of parts can be combined into that of the whole. */
  crc: Crc | undefined;
  start(): Hasher | Promise<Hasher>;
}

const MAX_SPARE_HASHERS = 16;

function zlibCrc32(): Hasher {
  let value = 0;
  return {
    update(bytes) {
      // zlib takes a null pointer, which an empty buffer can have, as a request to start again.
      if (bytes.length > 0) value = crc32(bytes, value);
    },
    digest() {
      const digest = Buffer.allocUnsafe(4);
      digest.writeUInt32BE(value);
      return digest;
    },
  };
}

/** An instance has its own WebAssembly memory and costs more than a small upload, so a few are kept. */
function wasm(create: (library: typeof import('hash-wasm')) => Promise<IHasher>): Algorithm['start'] {
  const spare: IHasher[] = [];
  return async () => {
    const instance = (spare.pop() ?? (await create(await import('hash-wasm')))).init();
    return {
      update: (bytes) => instance.update(bytes),
      digest() {
        const digest = Buffer.from(instance.digest('binary'));
        if (spare.length < MAX_SPARE_HASHERS) spare.push(instance);
        return digest;
      },
    };
  };
}

function define(name: string, start: Algorithm['start'], crc?: Crc): Algorithm {
  return { name, header: `x-amz-checksum-${name.toLowerCase()}`, element: `Checksum${name}`, crc, start };
}

export const ALGORITHMS: readonly Algorithm[] = [
  define('CRC32', zlibCrc32, CRC32),
  define(
    'CRC32C',
    wasm((library) => library.createCRC32(Number(CRC32C.polynomial))),
    CRC32C,
  ),
  define(
    'CRC64NVME',
    wasm((library) => library.createCRC64(CRC64NVME.polynomial.toString(16))),
    CRC64NVME,
  ),
  ...['MD5', 'SHA1', 'SHA256', 'SHA512'].map((name) => define(name, () => createHash(name))),
  define(
    'XXHASH64',
    wasm((library) => library.createXXHash64()),
  ),
  define(
    'XXHASH3',
    wasm((library) => library.createXXHash3()),
  ),
  define(
    'XXHASH128',
    wasm((library) => library.createXXHash128()),
  ),
];

export function algorithmNamed(name: string): Algorithm {
  const algorithm = ALGORITHMS.find((candidate) => candidate.name === name.toUpperCase());
  if (algorithm) return algorithm;
  const names = ALGORITHMS.map((candidate) => candidate.name).join(', ');
  throw new S3Error('InvalidRequest', `The checksum algorithm must be one of ${names}.`);
}

export interface Checksum {
  algorithm: string;
  /** `FULL_OBJECT`, or `COMPOSITE` for a checksum of the parts' checksums. */
  type: string;
  value: string;
}

export function checksumHeaders(checksum: Checksum | undefined): Record<string, string> | undefined {
  return (
    checksum && {
      [algorithmNamed(checksum.algorithm).header]: checksum.value,
      'x-amz-checksum-type': checksum.type,
    }
  );
}

export function checksumXml(checksum: Checksum | undefined): Record<string, string> | undefined {
  return (
    checksum && { [algorithmNamed(checksum.algorithm).element]: checksum.value, ChecksumType: checksum.type }
  );
}

export function badChecksum(algorithm: Algorithm): S3Error {
  return new S3Error(
    'BadDigest',
    `The ${algorithm.name} you specified did not match the calculated checksum.`,
  );
}
