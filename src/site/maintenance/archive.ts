// A backup's container: a tar file whose last member holds the SHA-256 of all the others, names included.
import { createHash } from 'node:crypto';
import { Readable, type Writable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { extract, pack } from 'tar-stream';
import { messageOf, UserError } from '../../runtime/errors.ts';
import { collect } from '../../store/blocks.ts';

const SEAL = 'sha256';
/** For a member that is read into memory. */
const MAX_SMALL_BYTES = 256 * 1024 * 1024;

export interface Member {
  name: string;
  sizeBytes: number;
  chunks: AsyncIterable<Uint8Array>;
}

export function memberOf(name: string, content: Buffer | string): Member {
  return { name, sizeBytes: Buffer.byteLength(content), chunks: Readable.from(Buffer.from(content)) };
}

export async function bytesOf({ name, sizeBytes, chunks }: Member): Promise<Buffer> {
  if (sizeBytes > MAX_SMALL_BYTES) throw damaged(`${name} is too large`);
  return collect(chunks);
}

export function damaged(detail: string, cause?: unknown): UserError {
  return new UserError(`the backup is damaged, cut short or not a backup: ${detail}`, { cause });
}

export async function writeArchive(members: AsyncIterable<Member>, output: Writable): Promise<void> {
  const tar = pack();
  const digest = createHash('sha256');
  async function add({ name, sizeBytes, chunks }: Member): Promise<void> {
    digest.update(`${name} ${sizeBytes}\n`);
    async function* hashed(): AsyncGenerator<Uint8Array> {
      for await (const chunk of chunks) {
        digest.update(chunk);
        yield chunk;
      }
    }
    await pipeline(hashed, tar.entry({ name, size: sizeBytes, mode: 0o600 }) as unknown as Writable);
  }
  async function fill(): Promise<void> {
    for await (const member of members) await add(member);
    await add(memberOf(SEAL, digest.copy().digest('hex')));
    tar.finalize();
  }
  const filled = fill().catch((error) => tar.destroy(error));
  await pipeline(tar as AsyncIterable<Uint8Array>, output).finally(() => filled);
}

/** Read each member whole before the next. Nothing may be trusted until this has ended without an error. */
export async function* readArchive(input: Readable): AsyncGenerator<Member> {
  const tar = extract();
  const digest = createHash('sha256');
  pipeline(input, tar as unknown as Writable).catch((error) => tar.destroy(error));
  async function* hashed(chunks: AsyncIterable<unknown>): AsyncGenerator<Buffer> {
    for await (const chunk of explained(chunks as AsyncIterable<Buffer>)) {
      digest.update(chunk);
      yield chunk;
    }
  }
  for await (const source of explained(tar)) {
    const { name, size: sizeBytes } = source.header;
    const expected = name === SEAL && digest.copy().digest('hex');
    digest.update(`${name} ${sizeBytes}\n`);
    const member = { name, sizeBytes, chunks: hashed(source) };
    if (!expected) yield member;
    else if (String(await bytesOf(member)) === expected) return;
    else throw damaged('it does not match its checksum');
  }
  throw damaged('it ends before its checksum');
}

async function* explained<T>(source: AsyncIterable<T>): AsyncGenerator<T> {
  try {
    yield* source;
  } catch (cause) {
    throw cause instanceof UserError ? cause : damaged(messageOf(cause), cause);
  }
}
