// Lists a bucket's open uploads by key and then by age, folding keys at a delimiter as S3 does.
import { compareUtf8, justAfter, pastPrefix } from '../runtime/utf8-order.ts';
import type { Tables } from '../store/tables.ts';
import { keyOf, objectId } from '../store/versions.ts';
import type { UploadListing, UploadName, UploadQuery } from './uploads-api.ts';
import { UPLOADS, UPLOADS_OF_KEY } from './uploads-table.ts';

/** A common prefix is a name with no id. Each costs one seek, however many keys it stands for. */
async function* namesAfter(
  tables: Tables,
  bucketId: string,
  { prefix, delimiter, after }: UploadQuery,
): AsyncGenerator<UploadName> {
  for (let from: string | undefined = after.key; from !== undefined; ) {
    const scan = { prefix: objectId(bucketId, prefix), from: objectId(bucketId, from), limit: 1 };
    const [row] = await tables.scan(UPLOADS_OF_KEY, scan);
    if (!row) return;
    const key = keyOf(row[0]);
    const foldAt = delimiter ? key.indexOf(delimiter, prefix.length) : -1;
    if (foldAt >= 0) {
      const common = key.slice(0, foldAt + delimiter.length);
      if (compareUtf8(common, after.key) > 0) yield { key: common, id: '' };
      from = pastPrefix(common);
      continue;
    }
    for (const id of row[1]) if (key !== after.key || (after.id && id > after.id)) yield { key, id };
    from = justAfter(key);
  }
}

export async function listUploads(
  tables: Tables,
  bucketId: string,
  query: UploadQuery,
): Promise<UploadListing> {
  const listing: UploadListing = { uploads: [], prefixes: [], next: undefined };
  let last: UploadName | undefined;
  for await (const name of namesAfter(tables, bucketId, query)) {
    if (listing.uploads.length + listing.prefixes.length === query.limit) return { ...listing, next: last };
    last = name;
    const row = name.id ? await tables.get(UPLOADS, name.id) : undefined;
    if (row) listing.uploads.push(row.upload);
    if (!name.id) listing.prefixes.push(name.key);
  }
  return listing;
}
