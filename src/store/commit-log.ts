// Makes changes durable with one sequential write, where LMDB would take two syncs and a page for each row.
//
// The log is written in numbered laps, which take turns in two files. A record starts on a page of its own:
//   u64 XXH64 of the rest, seeded with the lap's number | u32 length of the changes | u32 serial | changes
// So neither a torn record nor one left from an earlier lap is read, and a gap in the serials shows damage.
import * as fs from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { FogError } from '../runtime/errors.ts';
import { xxh64 } from './blocks.ts';
import { type Changes, decodeChanges, encodeChanges, encodedBytes } from './changes.ts';

export const LAP_BYTES = 2 * 1024 * 1024;
/** No write touches a page that holds an earlier record, which a power cut could then tear. */
const PAGE_BYTES = 4096;
const [LENGTH_AT, SERIAL_AT, HEADER_BYTES] = [8, 12, 16];

const [writeAt, syncData] = [promisify(fs.write), promisify(fs.fdatasync)];

const fileOf = (directory: string, lap: number): string => join(directory, `log-${lap % 2}`);
const wholePages = (sizeBytes: number): number => Math.ceil(sizeBytes / PAGE_BYTES) * PAGE_BYTES;

interface LogRecord {
  lap: number;
  start: number;
  serial: number;
  changes: Changes;
}

/** A file that has all its blocks is synced without the file system's journal, and is writable on a full disk. */
export async function layOutLog(directory: string): Promise<void> {
  await fs.promises.mkdir(directory, { recursive: true });
  for (const path of [0, 1].map((lap) => fileOf(directory, lap))) {
    if (fs.statSync(path, { throwIfNoEntry: false })?.size !== LAP_BYTES)
      await fs.promises.writeFile(path, Buffer.alloc(LAP_BYTES), { flush: true });
  }
}

/** What was logged from the start of lap `first` on, oldest first. Throws `damaged` if some of it is missing. */
export function readLog(directory: string, first: number): Changes[] {
  // A site may be writing meanwhile. If the later lap has begun when it is read, the earlier one is whole.
  const later = readLap(directory, first + 1);
  const records = [...readLap(directory, first), ...later];
  const isWhole = records.every(({ lap, start, serial }, index) =>
    index === 0 ? lap === first && start === 0 : serial === nextSerial(records[index - 1]?.serial ?? 0),
  );
  if (!isWhole) throw new FogError('damaged', `the commit log in ${directory} has lost a record`);
  return records.map(({ changes }) => changes);
}

function readLap(directory: string, lap: number): LogRecord[] {
  const path = fileOf(directory, lap);
  const bytes = fs.existsSync(path) ? fs.readFileSync(path) : undefined;
  if (bytes?.length !== LAP_BYTES) throw new FogError('damaged', `${path} is missing or cut short`);
  const records: LogRecord[] = [];
  for (let start = 0; start < LAP_BYTES; start += PAGE_BYTES) {
    const end = start + HEADER_BYTES + bytes.readUInt32BE(start + LENGTH_AT);
    if (
      end > LAP_BYTES ||
      xxh64(bytes.subarray(start + LENGTH_AT, end), lap) !== bytes.readBigUInt64BE(start)
    )
      continue;
    const changes = decodeChanges(bytes.subarray(start + HEADER_BYTES, end));
    records.push({ lap, start, serial: bytes.readUInt32BE(start + SERIAL_AT), changes });
  }
  return records;
}

const nextSerial = (serial: number): number => (serial + 1) >>> 0;

export class CommitLog {
  readonly #files: number[];
  /** The current lap's file, as far as it has been written. */
  #bytes = Buffer.alloc(0);
  #offset = 0;
  #lap = 0;
  #serial = 0;

  /** The log must have been laid out. */
  constructor(directory: string) {
    const flags = fs.constants.O_WRONLY | fs.constants.O_DSYNC;
    this.#files = [0, 1].map((lap) => fs.openSync(fileOf(directory, lap), flags));
  }

  /** A process that was killed may have left a record that can be read, and is not yet on disk. */
  syncLeftovers(): void {
    for (const file of this.#files) fs.fdatasyncSync(file);
  }

  /** Overwrites the lap that came two before. */
  startLap(lap: number): void {
    [this.#lap, this.#offset, this.#bytes] = [lap, 0, Buffer.allocUnsafeSlow(LAP_BYTES)];
  }

  /**
   * Resolves once the changes are on disk, or to undefined if this lap has no room for them. One call at a time.
   * It gives them back in the lap's own memory: the caller's may be small slices that pin large buffers.
   */
  async append(changes: Changes): Promise<Changes | undefined> {
    const end = HEADER_BYTES + encodedBytes(changes);
    const sizeBytes = wholePages(end);
    if (this.#offset + sizeBytes > LAP_BYTES) return undefined;
    const record = this.#bytes.subarray(this.#offset, this.#offset + sizeBytes).fill(0, end);
    const logged = encodeChanges(changes, record.subarray(HEADER_BYTES, end));
    this.#serial = nextSerial(this.#serial);
    record.writeUInt32BE(end - HEADER_BYTES, LENGTH_AT);
    record.writeUInt32BE(this.#serial, SERIAL_AT);
    record.writeBigUInt64BE(xxh64(record.subarray(LENGTH_AT, end), this.#lap));
    const file = this.#files[this.#lap % 2] as number;
    const { bytesWritten } = await writeAt(file, record, 0, sizeBytes, this.#offset);
    if (bytesWritten < sizeBytes) throw new Error('the log took only part of a record');
    // Only on Linux is O_DSYNC known to reach past the drive's own cache.
    if (process.platform !== 'linux') await syncData(file);
    this.#offset += sizeBytes;
    return logged;
  }

  close(): void {
    for (const file of this.#files.splice(0)) fs.closeSync(file);
  }
}
