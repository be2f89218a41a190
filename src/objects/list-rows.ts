// One page of S3's listing, out of any table that is ordered by object id.
import { compareUtf8, justAfter, pastPrefix } from '../runtime/utf8-order.ts';
import type { Table, Tables } from '../store/tables.ts';
import { keyOf, objectId, type Stamp } from '../store/versions.ts';
import type { Listing, ListQuery } from './api.ts';
import { summarise } from './reads.ts';

/** After a jump over a common prefix the next rows are likely to be jumped too, so few are read. */
const FEWEST_ROWS = 4;
const MOST_ROWS = 512;

export async function listRows(
  tables: Tables,
  table: Table<{ stamp: Stamp }>,
  bucketId: string,
  { prefix, delimiter, after, limit }: ListQuery,
): Promise<Omit<Listing, 'local'>> {
  const page: Omit<Listing, 'local'> = { objects: [], prefixes: [], next: undefined };
  if (limit === 0) return page;
  let last = after;
  let from: string | undefined = objectId(
    bucketId,
    compareUtf8(after, prefix) < 0 ? prefix : justAfter(after),
  );
  let rowCount = Math.min(MOST_ROWS, limit + 1);
  while (from !== undefined) {
    const rows = await tables.scan(table, { prefix: objectId(bucketId, prefix), from, limit: rowCount });
    let jumped = false;
    for (const [id, { stamp }] of rows) {
      jumped = from === undefined || compareUtf8(id, from) < 0;
      if (jumped) continue;
      from = justAfter(id);
      if (stamp.deleted) continue;
      const key = keyOf(id);
      const cut = delimiter ? key.indexOf(delimiter, prefix.length) : -1;
      const name = cut < 0 ? key : key.slice(0, cut + delimiter.length);
      if (cut >= 0) from = pastPrefix(objectId(bucketId, name));
      if (compareUtf8(name, after) <= 0) continue;
      if (page.objects.length + page.prefixes.length === limit) return { ...page, next: last };
      if (cut < 0) page.objects.push(summarise(id, stamp));
      else page.prefixes.push(name);
      last = name;
    }
    if (rows.length < rowCount) break;
    rowCount = jumped ? FEWEST_ROWS : Math.min(MOST_ROWS, 2 * rowCount);
  }
  return page;
}
