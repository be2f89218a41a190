// Files that no row owns: those being written, and those whose object has gone.
// Each is listed before it exists and after it is released, so that no crash can leave a stray file.
import type { Clock } from '../runtime/clock.ts';
import { FogError } from '../runtime/errors.ts';
import type { Worker, Workers } from '../runtime/workers.ts';
import type { Disk } from './disk.ts';
import { type Tables, type Transaction, table } from './tables.ts';

interface Loose {
  /** When a node last said that it was using the file. */
  usedMs: number;
  /** Deletion has begun, so the file can no longer be claimed. */
  doomed: boolean;
}

export const LOOSE_FILES = table<Loose>('loose');

const SWEEP_EVERY_MS = 60_000;
/** Nodes that share a volume cannot see each other's holds, so they renew them in the catalogue. */
const SHARED_GRACE_MS = 10 * SWEEP_EVERY_MS;

export interface FileParts {
  tables: Tables;
  disk: Disk;
  clock: Clock;
  workers: Workers;
  /** Whether other nodes use the same catalogue and disk. */
  shared: boolean;
}

export class LooseFiles {
  readonly #holds = new Map<string, number>();
  /** Loose files that the last sweep left because they were held. */
  readonly #spared = new Set<string>();
  readonly #sweeper: Worker;

  constructor(private readonly parts: FileParts) {
    this.#sweeper = parts.workers.start('file sweep', () => this.#sweep());
  }

  /** Lists a file that is about to be created. The caller holds it. */
  async add(file: string): Promise<void> {
    await this.parts.tables.transact((tx) => this.#list(tx, file));
    this.#spared.add(file);
  }

  /** Keeps files from deletion until the returned function is called. */
  hold(files: readonly string[]): () => void {
    for (const file of files) this.#holds.set(file, (this.#holds.get(file) ?? 0) + 1);
    const held = [...files];
    return () => {
      for (const file of held.splice(0)) {
        const others = (this.#holds.get(file) ?? 1) - 1;
        if (others > 0) this.#holds.set(file, others);
        else if (this.#holds.delete(file) && this.#spared.delete(file)) this.#hurry();
      }
    };
  }

  async claim(tx: Transaction, file: string): Promise<void> {
    const loose = await tx.get(LOOSE_FILES, file);
    if (!loose || loose.doomed)
      throw new FogError('unavailable', 'the bytes were discarded before they were stored');
    tx.delete(LOOSE_FILES, file);
    tx.afterCommit(() => this.#spared.delete(file));
  }

  release(tx: Transaction, file: string): void {
    this.#list(tx, file);
    tx.afterCommit(() => this.#hurry());
  }

  /** A shared file must wait out its grace, so an early sweep would only read again all those that are waiting. */
  #hurry(): void {
    if (!this.parts.shared) this.#sweeper.wake();
  }

  #list(tx: Transaction, file: string): void {
    tx.put(LOOSE_FILES, file, { usedMs: this.parts.clock.wallMs(), doomed: false });
  }

  async #sweep(): Promise<number> {
    for await (const page of this.parts.tables.pages(LOOSE_FILES)) {
      await Promise.all(page.map(([file]) => this.#deleteIfUnused(file)));
    }
    return SWEEP_EVERY_MS;
  }

  async #deleteIfUnused(file: string): Promise<void> {
    const { tables, disk, clock, shared } = this.parts;
    const doomed = await tables.transact(async (tx) => {
      const loose = await tx.get(LOOSE_FILES, file);
      if (!loose) return false;
      const idleMs = clock.wallMs() - loose.usedMs;
      if (this.#holds.has(file)) {
        this.#spared.add(file);
        if (shared && !loose.doomed && idleMs > SWEEP_EVERY_MS) this.#list(tx, file);
        return false;
      }
      if (shared && idleMs < SHARED_GRACE_MS) return false;
      tx.put(LOOSE_FILES, file, { ...loose, doomed: true });
      return true;
    });
    if (!doomed) return;
    await disk.remove(file);
    await tables.transact((tx) => tx.delete(LOOSE_FILES, file));
  }
}
