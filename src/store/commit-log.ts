// Makes changes durable with one sequential write, where LMDB would take two syncs and a page for each row.
//
// The log is written in numbered laps, which take turns in two files. A record starts on a page of its own:
//   u64 XXH64 of the body, seeded with the lap's number | u32 length of the body | changes
// So a lap ends at the first record that is torn, or is left from an earlier lap.
import {
  closeSync,
  constants,
  existsSync,
  fdatasync,
  openSync,
  readSync,
  statSync,
  write,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { xxh64 } from './blocks.ts';
import { type Changes, decodeChanges, encodeChanges, encodedBytes } from './changes.ts';

/** Part of the stored format. */
export const LAP_BYTES = 2 * 1024 * 1024;
/** No write touches a page that holds an earlier record, which a power cut could then tear. */
const PAGE_BYTES = 4096;
const HEADER_BYTES = 12;

const [writeAt, syncData] = [promisify(write), promisify(fdatasync)];

const fileOf = (directory: string, lap: number): string => join(directory, `log-${lap % 2}`);
const wholePages = (sizeBytes: number): number => Math.ceil(sizeBytes / PAGE_BYTES) * PAGE_BYTES;

/** What was logged from the start of lap `first` on, oldest first. A site may be writing the log meanwhile. */
export function readLog(directory: string, first: number): Changes[] {
  // The later lap is read first: if it has begun, the earlier one is whole.
  const later = readLap(directory, first + 1);
  return [...readLap(directory, first), ...later];
}

function readLap(directory: string, lap: number): Changes[] {
  if (!existsSync(fileOf(directory, lap))) return [];
  const file = openSync(fileOf(directory, lap), 'r');
  const read = (position: number, lengthBytes: number): Buffer => {
    const bytes = Buffer.alloc(lengthBytes);
    readSync(file, bytes, { position });
    return bytes;
  };
  const records: Changes[] = [];
  try {
    for (let start = 0; start < LAP_BYTES; ) {
      const header = read(start, HEADER_BYTES);
      const body = read(start + HEADER_BYTES, Math.min(header.readUInt32BE(8), LAP_BYTES));
      if (xxh64(body, lap) !== header.readBigUInt64BE()) break;
      records.push(decodeChanges(body));
      start += wholePages(HEADER_BYTES + body.length);
    }
    return records;
  } finally {
    closeSync(file);
  }
}

export class CommitLog {
  readonly #files: number[];
  /** The current lap's file, as far as it has been written. */
  #bytes = Buffer.alloc(0);
  #offset = 0;
  #lap = 0;

  constructor(directory: string) {
    this.#files = [0, 1].map((lap) => openLaidOut(fileOf(directory, lap)));
  }

  /** Overwrites the lap that came two before. */
  startLap(lap: number): void {
    [this.#lap, this.#offset, this.#bytes] = [lap, 0, Buffer.alloc(LAP_BYTES)];
  }

  /**
   * Resolves once the changes are on disk, or to undefined if this lap has no room for them. One call at a time.
   * It gives them back in the lap's own memory: the caller's may be small slices that pin large buffers.
   */
  async append(changes: Changes): Promise<Changes | undefined> {
    const bodyBytes = encodedBytes(changes);
    const sizeBytes = wholePages(HEADER_BYTES + bodyBytes);
    if (this.#offset + sizeBytes > LAP_BYTES) return undefined;
    const record = this.#bytes.subarray(this.#offset, this.#offset + sizeBytes);
    const body = record.subarray(HEADER_BYTES, HEADER_BYTES + bodyBytes);
    const logged = encodeChanges(changes, body);
    record.writeBigUInt64BE(xxh64(body, this.#lap));
    record.writeUInt32BE(bodyBytes, 8);
    const file = this.#files[this.#lap % 2] as number;
    const { bytesWritten } = await writeAt(file, record, 0, sizeBytes, this.#offset);
    if (bytesWritten < sizeBytes) throw new Error('the log took only part of a record');
    // Only on Linux is O_DSYNC known to reach past the drive's own cache.
    if (process.platform !== 'linux') await syncData(file);
    this.#offset += sizeBytes;
    return logged;
  }

  close(): void {
    for (const file of this.#files.splice(0)) closeSync(file);
  }
}

/** A file that has all its blocks is synced without the file system's journal, and is writable on a full disk. */
function openLaidOut(path: string): number {
  const missingBytes = LAP_BYTES - (statSync(path, { throwIfNoEntry: false })?.size ?? 0);
  try {
    if (missingBytes > 0) writeFileSync(path, Buffer.alloc(missingBytes), { flag: 'a', flush: true });
  } catch {
    // A site whose disk is already full must still start.
  }
  return openSync(path, constants.O_WRONLY | constants.O_CREAT | constants.O_DSYNC);
}
