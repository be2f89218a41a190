// Object files in memory, for the simulator.
import { FogError } from '../runtime/errors.ts';
import type { Disk, DiskFile, Space } from './disk.ts';

interface MemoryFile {
  bytes: Buffer;
  synced: boolean;
}

export class MemoryDisk implements Disk {
  readonly files = new Map<string, MemoryFile>();

  constructor(public totalBytes = 2 ** 40) {}

  async create(name: string): Promise<DiskFile> {
    this.files.set(name, { bytes: Buffer.alloc(0), synced: false });
    return this.open(name);
  }

  async open(name: string): Promise<DiskFile> {
    const file = this.files.get(name);
    if (!file) throw new FogError('damaged', "an object's file is missing");
    return {
      read: async (position, lengthBytes) =>
        Buffer.from(file.bytes.subarray(position, position + lengthBytes)),
      write: async (position, parts) => {
        const added = Buffer.concat(parts);
        const growthBytes = position + added.length - file.bytes.length;
        if (growthBytes > this.#freeBytes()) throw new FogError('disk-full', 'the disk is full');
        if (growthBytes > 0) file.bytes = Buffer.concat([file.bytes, Buffer.alloc(growthBytes)]);
        added.copy(file.bytes, position);
        file.synced = false;
      },
      sync: async () => {
        file.synced = true;
      },
      close: async () => {},
    };
  }

  async remove(name: string): Promise<void> {
    this.files.delete(name);
  }

  async space(): Promise<Space> {
    return { freeBytes: this.#freeBytes(), totalBytes: this.totalBytes };
  }

  /** Forgets every file that was not synced. */
  losePower(): void {
    for (const [name, file] of this.files) if (!file.synced) this.files.delete(name);
  }

  clone(): MemoryDisk {
    const clone = new MemoryDisk(this.totalBytes);
    for (const [name, { bytes, synced }] of this.files)
      clone.files.set(name, { bytes: Buffer.from(bytes), synced });
    return clone;
  }

  #freeBytes(): number {
    return [...this.files.values()].reduce((free, file) => free - file.bytes.length, this.totalBytes);
  }
}
