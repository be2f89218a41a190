// Reads an LMDB catalogue from outside the site's process: one read transaction, and the log of what follows it.
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Transaction } from 'lmdb';
import { isFogError } from '../runtime/errors.ts';
import type { Row } from './catalogue.ts';
import { readLog } from './commit-log.ts';
import { LmdbFile } from './lmdb-file.ts';
import { Overlay } from './overlay.ts';
import { SNAPSHOT_PAGE_ROWS, type Snapshot } from './snapshot.ts';

const MAX_DOUBTS = 8;

export function lmdbSnapshot(path: string): Snapshot {
  const file = new LmdbFile(path, { readOnly: true });
  const { transaction, overlay } = freezeWithLog(file, path);
  return {
    async *pages() {
      let page: Row[] = [];
      for (const row of overlay.over(file.rows('', '', transaction), '', '')) {
        if (page.push(row) < SNAPSHOT_PAGE_ROWS) continue;
        yield page;
        page = [];
        await nextTurn();
      }
      if (page.length > 0) yield page;
    },
    async counters() {
      const totals = new Map([...file.counters(transaction), ...overlay.changes().counters]);
      return new Map([...totals].filter(([, total]) => total !== 0));
    },
    close() {
      transaction.done();
      return file.close();
    },
  };
}

/** A lap is overwritten only once LMDB has it, so the log was read whole if the first lap has not moved meanwhile. */
function freezeWithLog(file: LmdbFile, path: string): { transaction: Transaction; overlay: Overlay } {
  for (let doubts = 0; ; ) {
    const transaction = file.freeze();
    const firstLap = file.firstLap(transaction);
    try {
      const logged = firstLap === undefined ? [] : readLog(path, firstLap);
      if (latestFirstLap(file) === firstLap) return { transaction, overlay: new Overlay(logged) };
    } catch (error) {
      // A record that was written just behind the reader looks like a lost one.
      if (!isFogError(error, 'damaged') || ++doubts > MAX_DOUBTS) {
        transaction.done();
        throw error;
      }
    }
    transaction.done();
  }
}

function latestFirstLap(file: LmdbFile): number | undefined {
  const transaction = file.freeze();
  const firstLap = file.firstLap(transaction);
  transaction.done();
  return firstLap;
}
