// Reads an LMDB catalogue from outside the site's process, in one read transaction.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { open } from 'lmdb';
import type { Row } from './catalogue.ts';
import { BEYOND_TEXT } from './lmdb-catalogue.ts';
import { SNAPSHOT_PAGE_ROWS, type Snapshot } from './snapshot.ts';

export function lmdbSnapshot(path: string): Snapshot {
  const db = open<Buffer, Buffer>({
    path,
    readOnly: true,
    encoding: 'binary',
    keyEncoding: 'binary',
    overlappingSync: false,
  });
  const transaction = db.useReadTransaction();
  return {
    async *pages() {
      let page: Row[] = [];
      for (const { key, value } of db.getRange({ start: Buffer.of(0), end: BEYOND_TEXT, transaction })) {
        if (page.push({ key: key.toString(), value }) < SNAPSHOT_PAGE_ROWS) continue;
        yield page;
        page = [];
        await nextTurn();
      }
      if (page.length > 0) yield page;
    },
    async counters() {
      const counters = new Map<string, number>();
      for (const { key, value } of db.getRange({ start: BEYOND_TEXT, transaction })) {
        counters.set(key.toString('utf8', BEYOND_TEXT.length), value.readDoubleBE());
      }
      return counters;
    },
    close() {
      transaction.done();
      return db.close();
    },
  };
}
