// Decides how changes reach LMDB. Usually they go to the commit log, and each full lap is copied over while the
// next is written. Whenever that cannot be, LMDB is brought up to date and then written directly.
import { randomInt } from 'node:crypto';
import { isFogError, messageOf } from '../runtime/errors.ts';
import type { Log } from '../runtime/log.ts';
import type { Changes } from './changes.ts';
import { CommitLog, readLog } from './commit-log.ts';
import type { LmdbFile } from './lmdb-file.ts';
import { Overlay } from './overlay.ts';

/** On a full disk, a checkpoint is halved down to this size, so that each part reuses the pages that the last one freed. */
const LEAST_PART_ROWS = 16;

export interface Durability {
  /** Where a commit log has been laid out. Without one, every write goes straight to LMDB. */
  logDirectory?: string | undefined;
  /** Called when the disk is full. Says whether it freed anything. */
  makeRoom?: () => Promise<boolean>;
  /** Hears of the failures that no commit has to wait for. */
  log?: Log | undefined;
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
    const firstLap = file.firstLap();
    // Laps start at a number that no user knows, so no stored object can pass for a record.
    this.#lap = (firstLap ?? randomInt(2 ** 47)) + 1;
    if (firstLap !== undefined && logDirectory === undefined)
      throw new Error('a catalogue that has a commit log was opened without it');
    this.overlay = new Overlay(logDirectory && firstLap !== undefined ? readLog(logDirectory, firstLap) : []);
    this.#log = logDirectory === undefined ? undefined : new CommitLog(logDirectory);
    if (firstLap !== undefined) this.#log?.syncLeftovers();
  }

  /** Resolves once the changes are on disk, all or none, and reads see them. One call at a time. */
  async write(changes: Changes): Promise<void> {
    if (!this.#log) return this.#store(changes);
    const logged = this.#isLogOpen && (await this.#append(this.#log, changes).catch(this.#warn));
    if (logged) return this.overlay.apply(logged);
    await this.#writeThrough(changes, this.#lap + 1);
    this.#log.startLap(++this.#lap);
    this.#isLogOpen = true;
  }

  /** Says whether LMDB now has everything, and makes no mention of a log. */
  async close(): Promise<boolean> {
    if (!this.#log) return true;
    const isEmptied = await this.#succeeds(this.#writeThrough({ rows: [], counters: [] }, null));
    this.#log.close();
    return isEmptied;
  }

  async #append(log: CommitLog, changes: Changes): Promise<Changes | undefined> {
    const logged = await log.append(changes);
    if (logged || !(await this.#caughtUp)) return logged;
    log.startLap(++this.#lap);
    this.#caughtUp = this.#succeeds(this.#checkpoint(this.overlay.changes(), this.#lap));
    return log.append(changes);
  }

  async #writeThrough(changes: Changes, firstLap: number | null): Promise<void> {
    this.#isLogOpen = false;
    await this.#caughtUp;
    await this.#checkpoint(this.overlay.changes());
    await this.#store(changes, firstLap);
    this.#caughtUp = Promise.resolve(true);
  }

  /** Copies changes from the overlay to LMDB. It need not be atomic: until `firstLap` moves, the log has them too. */
  async #checkpoint(changes: Changes, firstLap?: number): Promise<void> {
    try {
      await this.#store(changes, firstLap);
      this.overlay.forget(changes);
    } catch (error) {
      if (changes.rows.length <= LEAST_PART_ROWS) throw error;
      // Removals and small rows go first, since they may free the pages that the others need.
      const rows = changes.rows.toSorted(([, a], [, b]) => (a?.length ?? 0) - (b?.length ?? 0));
      await this.#checkpoint({ rows: rows.splice(0, rows.length >> 1), counters: [] });
      await this.#checkpoint({ rows, counters: changes.counters }, firstLap);
    }
  }

  async #store(changes: Changes, firstLap?: number | null): Promise<void> {
    if (changes.rows.length + changes.counters.length === 0 && firstLap === undefined) return;
    try {
      await this.file.write(changes, firstLap);
    } catch (error) {
      if (!isFogError(error, 'disk-full') || !(await this.durability.makeRoom?.())) throw error;
      await this.file.write(changes, firstLap);
    }
  }

  async #succeeds(work: Promise<void>): Promise<boolean> {
    return (await work.then(() => true, this.#warn)) ?? false;
  }

  readonly #warn = (error: unknown): undefined =>
    void this.durability.log?.warn(
      { error: messageOf(error) },
      'the commit log cannot be written or emptied',
    );
}
