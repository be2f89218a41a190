// Object files in a directory, spread over 256 subdirectories.
import { type FileHandle, mkdir, open, rm, statfs } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { SingleFlight } from '../runtime/concurrency.ts';
import { FogError, systemCode } from '../runtime/errors.ts';
import type { Disk, DiskFile, Space } from './disk.ts';

/** A large file goes to disk while the rest of it arrives, and leaves little for the sync that its writer waits for. */
const EARLY_SYNC_BYTES = 32 * 1024 * 1024;

export async function syncDirectory(path: string): Promise<void> {
  const directory = await open(path, 'r');
  await directory.sync().finally(() => directory.close());
}

function explain(error: unknown): never {
  const code = systemCode(error);
  if (code === 'ENOSPC' || code === 'EDQUOT')
    throw new FogError('disk-full', 'the disk is full', { cause: error });
  if (code === 'ENOENT' || code === 'EIO') {
    throw new FogError('damaged', `an object's file is missing or unreadable (${code})`, { cause: error });
  }
  throw error;
}

function diskFile(handle: FileHandle, path: string): DiskFile {
  let unsyncedBytes = 0;
  /** The system reports a failed write to one sync only, so the last sync waits for these, and fails with them. */
  let earlySyncs = Promise.resolve();
  let isSyncing = false;
  function syncEarly(): void {
    [unsyncedBytes, isSyncing] = [0, true];
    earlySyncs = earlySyncs.then(async () => {
      await handle.datasync();
      isSyncing = false;
    });
    earlySyncs.catch(() => {});
  }
  return {
    async read(position, lengthBytes) {
      const buffer = Buffer.allocUnsafe(lengthBytes);
      const { bytesRead } = await handle.read(buffer, 0, lengthBytes, position).catch(explain);
      return buffer.subarray(0, bytesRead);
    },
    async write(position, parts) {
      const { bytesWritten } = await handle.writev([...parts], position).catch(explain);
      const lengthBytes = parts.reduce((sum, part) => sum + part.length, 0);
      if (bytesWritten < lengthBytes) throw new FogError('disk-full', 'the disk is full');
      unsyncedBytes += lengthBytes;
      if (unsyncedBytes >= EARLY_SYNC_BYTES && !isSyncing) syncEarly();
    },
    async sync() {
      await Promise.all([earlySyncs, handle.datasync(), syncDirectory(dirname(path))]).catch(explain);
    },
    close: () => handle.close(),
  };
}

export class LocalDisk implements Disk {
  /** Subdirectories whose own names are known to be on disk. */
  readonly #durable = new Set<string>();
  readonly #measuring = new SingleFlight<Space>();

  constructor(private readonly directory: string) {}

  pathOf(name: string): string {
    return join(this.directory, name.slice(0, 2), name);
  }

  async create(name: string): Promise<DiskFile> {
    const path = this.pathOf(name);
    if (!this.#durable.has(dirname(path))) {
      await mkdir(dirname(path), { recursive: true }).catch(explain);
      await syncDirectory(this.directory);
      this.#durable.add(dirname(path));
    }
    return diskFile(await open(path, 'wx+', 0o600).catch(explain), path);
  }

  async open(name: string): Promise<DiskFile> {
    const path = this.pathOf(name);
    return diskFile(await open(path, 'r').catch(explain), path);
  }

  remove(name: string): Promise<void> {
    return rm(this.pathOf(name), { force: true });
  }

  /** Writes that arrive together all ask, and share one answer. */
  space(): Promise<Space> {
    return this.#measuring.run('', async () => {
      const { bavail, blocks, bsize } = await statfs(this.directory);
      return { freeBytes: bavail * bsize, totalBytes: blocks * bsize };
    });
  }
}
