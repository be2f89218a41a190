// Makes changes durable with one sequential write, where LMDB would take two syncs and a page for each row.
//
// The log is written in numbered laps, which take turns in two files. A record starts on a page of its own:
//   u64 XXH64 of the body, seeded with the lap's number | u32 length of the body | MessagePack changes
// So a lap ends at the first record that is torn, or is left from an earlier lap.
import {
  closeSync,
  constants,
  fdatasync,
  openSync,
  readFileSync,
  statSync,
  write,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { Packr } from 'msgpackr';
import { systemCode } from '../runtime/errors.ts';
import { xxh64 } from './blocks.ts';
import type { Changes } from './overlay.ts';

export const LAP_BYTES = 1024 * 1024;
/** No write touches a page that holds an earlier record, which a power cut could then tear. */
const PAGE_BYTES = 4096;
const HEADER_BYTES = 12;

const codec = new Packr({ useRecords: false, structuredClone: false });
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
  let bytes: Buffer;
  try {
    bytes = readFileSync(fileOf(directory, lap));
  } catch (error) {
    if (systemCode(error) === 'ENOENT') return [];
    throw error;
  }
  const records: Changes[] = [];
  for (let start = 0; start + HEADER_BYTES <= bytes.length; ) {
    const end = start + HEADER_BYTES + bytes.readUInt32BE(start + 8);
    const body = bytes.subarray(start + HEADER_BYTES, end);
    if (xxh64(body, lap) !== bytes.readBigUInt64BE(start)) break;
    records.push(codec.unpack(body));
    start = wholePages(end);
  }
  return records;
}

export class CommitLog {
  readonly #files: number[];
  #offset = 0;
  #lap = 0;

  constructor(directory: string) {
    this.#files = [0, 1].map((lap) => openLaidOut(fileOf(directory, lap)));
  }

  /** Overwrites the lap that came two before. */
  startLap(lap: number): void {
    [this.#lap, this.#offset] = [lap, 0];
  }

  /** Resolves true once the changes are on disk, or false if this lap has no room for them. One call at a time. */
  async append(changes: Changes): Promise<boolean> {
    const body = codec.pack(changes);
    const sizeBytes = wholePages(HEADER_BYTES + body.length);
    if (this.#offset + sizeBytes > LAP_BYTES) return false;
    const record = Buffer.allocUnsafe(sizeBytes).fill(0, HEADER_BYTES + body.length);
    record.writeBigUInt64BE(xxh64(body, this.#lap));
    record.writeUInt32BE(body.length, 8);
    record.set(body, HEADER_BYTES);
    const file = this.#files[this.#lap % 2] as number;
    const { bytesWritten } = await writeAt(file, record, 0, sizeBytes, this.#offset);
    if (bytesWritten < sizeBytes) throw new Error('the log took only part of a record');
    // Only on Linux is O_DSYNC known to reach past the drive's own cache.
    if (process.platform !== 'linux') await syncData(file);
    this.#offset += sizeBytes;
    return true;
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
