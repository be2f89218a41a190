// Space kept aside, and given up when the disk fills, so that LMDB can take in its log and then record deletes.
import { rm, stat, writeFile } from 'node:fs/promises';
import { orUndefined } from '../runtime/concurrency.ts';
import { BLOCK_BYTES } from './blocks.ts';
import type { Disk } from './disk.ts';

const BALLAST_BYTES = 8 * 1024 * 1024;
const RETRY_MS = 5_000;

export class Ballast {
  #timer: NodeJS.Timeout | undefined;
  #isStopped = false;

  constructor(
    private readonly file: string,
    private readonly disk: Pick<Disk, 'space'>,
  ) {}

  /** Lays it now, or once the disk has as much again to spare. */
  async lay(): Promise<void> {
    if (!(await orUndefined(this.#tryToLay()))) this.#layLater();
  }

  /** Says whether there was any to throw overboard. */
  async drop(): Promise<boolean> {
    this.#layLater();
    return (await orUndefined(rm(this.file).then(() => true))) ?? false;
  }

  stop(): void {
    this.#isStopped = true;
    clearTimeout(this.#timer);
  }

  #layLater(): void {
    clearTimeout(this.#timer);
    if (!this.#isStopped) this.#timer = setTimeout(() => void this.lay(), RETRY_MS).unref();
  }

  async #tryToLay(): Promise<boolean> {
    if ((await orUndefined(stat(this.file)))?.size === BALLAST_BYTES) return true;
    if ((await this.disk.space()).freeBytes < 2 * BALLAST_BYTES) return false;
    await writeFile(this.file, Array<Buffer>(BALLAST_BYTES / BLOCK_BYTES).fill(Buffer.alloc(BLOCK_BYTES, 1)));
    return true;
  }
}
