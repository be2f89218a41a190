// Decides how changes reach LMDB. Usually they go to the commit log, and each full lap is copied over while the
// next is written. Whenever that cannot be, LMDB is brought up to date and then written directly.
import { randomInt } from 'node:crypto';
import { orUndefined } from '../runtime/concurrency.ts';
import { isFogError } from '../runtime/errors.ts';
import type { Changes } from './changes.ts';
import { CommitLog, readLog } from './commit-log.ts';
import type { LmdbFile } from './lmdb-file.ts';
import { Overlay } from './overlay.ts';

/** On a full disk, a checkpoint is halved down to this size, so that each part reuses the pages that the last one freed. */
const LEAST_PART_ROWS = 16;

export interface Durability {
  /** Where the commit log is. Without one, every write goes straight to LMDB. */
  logDirectory?: string | undefined;
  /** Called when the disk is full. Says whether it freed anything. */
  makeRoom?: () => Promise<boolean>;
}

export class Checkpoints {
  readonly overlay: Overlay;
  readonly #log: CommitLog | undefined;
  #lap: number;
  /** False after a start or a failed append, when nobody knows what follows the log's last sound record. */
  #isLogOpen = false;
  /** Resolves to whether LMDB has every lap before the current one. */
  #caughtUp = Promise.resolve(true);

  constructor(
    private readonly file: LmdbFile,
    private readonly durability: Durability,
  ) {
    const { logDirectory } = durability;
    // Laps start at a number that no user knows, so no stored object can pass for a record.
    const firstLap = file.firstLap() ?? randomInt(2 ** 47);
    this.#lap = firstLap + 1;
    this.overlay = new Overlay(logDirectory === undefined ? [] : readLog(logDirectory, firstLap));
    this.#log = logDirectory === undefined ? undefined : new CommitLog(logDirectory);
  }

  /** Resolves once the changes are on disk, all or none, and reads see them. One call at a time. */
  async write(changes: Changes): Promise<void> {
    const log = this.#isLogOpen && this.#log;
    const logged = log && (await orUndefined(this.#append(log, changes)));
    if (logged) this.overlay.apply(logged);
    else await this.#writeThrough(changes);
  }

  /** Leaves nothing in the log, if the disk has room. */
  async close(): Promise<void> {
    if (this.#isLogOpen) await this.#writeThrough({ rows: [], counters: [] }).catch(() => {});
    this.#log?.close();
  }

  async #append(log: CommitLog, changes: Changes): Promise<Changes | undefined> {
    const logged = await log.append(changes);
    if (logged || !(await this.#caughtUp)) return logged;
    log.startLap(++this.#lap);
    this.#caughtUp = this.#checkpoint(this.#lap).then(
      () => true,
      () => false,
    );
    return log.append(changes);
  }

  async #writeThrough(changes: Changes): Promise<void> {
    this.#isLogOpen = false;
    await this.#caughtUp;
    await this.#checkpoint(undefined);
    await this.#store(changes, this.#log && this.#lap + 1);
    this.#log?.startLap(++this.#lap);
    this.#caughtUp = Promise.resolve(true);
    this.#isLogOpen = true;
  }

  /** Copies the overlay to LMDB. It need not be atomic: until `firstLap` moves, the log has it all too. */
  async #checkpoint(firstLap: number | undefined): Promise<void> {
    const changes = this.overlay.changes();
    await this.#storeInParts(changes, firstLap);
    this.overlay.forget(changes);
  }

  async #storeInParts({ rows, counters }: Changes, firstLap: number | undefined): Promise<void> {
    try {
      await this.#store({ rows, counters }, firstLap);
    } catch (error) {
      if (rows.length <= LEAST_PART_ROWS) throw error;
      await this.#storeInParts({ rows: rows.slice(0, rows.length >> 1), counters: [] }, undefined);
      await this.#storeInParts({ rows: rows.slice(rows.length >> 1), counters }, firstLap);
    }
  }

  async #store(changes: Changes, firstLap: number | undefined): Promise<void> {
    if (changes.rows.length + changes.counters.length === 0 && firstLap === undefined) return;
    try {
      await this.file.write(changes, firstLap);
    } catch (error) {
      if (!isFogError(error, 'disk-full') || !(await this.durability.makeRoom?.())) throw error;
      await this.file.write(changes, firstLap);
    }
  }
}
