// What a site knows and holds of each object: the newest version it has seen, and perhaps a copy of it.
import type { Attributes } from './attributes.ts';
import type { Content } from './content.ts';
import type { Contents } from './contents.ts';
import { type Tables, type Transaction, table } from './tables.ts';
import { bucketIdOf, type Stamp } from './versions.ts';

export interface Copy {
  attributes: Attributes;
  content: Content;
  /** A pinned copy is the origin's or was placed by policy. Only the others, cached ones, are evicted. */
  pinned: boolean;
  /** The sites that have been asked to pin this version. Only a hint of where the other copies are. */
  placed?: string[] | undefined;
}

/** Without a copy, an entry is a floor: the site never again serves anything older. */
export interface Entry {
  stamp: Stamp;
  copy?: Copy | undefined;
  /** When the entry last changed. Orders what this site says about the object. */
  tick: string;
}

export const ENTRIES = table<Entry>('entry');

/** The ids of cached copies, least recently changed first. */
export const CACHE_ORDER = table<string>('cached');

/** A pinned copy of an older version, kept unserved until its successor is placed. */
export const RETAINED = table<{ stamp: Stamp; copy: Copy }>('retained');

/** The version of each pinned copy that failed a check and waits to be replaced. */
export const DAMAGED = table<string>('damaged');

export interface Usage {
  objects: number;
  bytes: number;
}

/** Replaces an entry, keeping file ownership, the cache's order and the usage counters in step. */
export async function replaceEntry(
  tx: Transaction,
  contents: Contents,
  id: string,
  before: Entry | undefined,
  after: Entry | undefined,
): Promise<void> {
  await contents.replace(tx, before?.copy?.content ?? [], after?.copy?.content ?? []);
  if (before) account(tx, id, before, -1);
  if (after) account(tx, id, after, 1);
  if (after) tx.put(ENTRIES, id, after);
  else tx.delete(ENTRIES, id);
}

function account(tx: Transaction, id: string, { stamp, copy, tick }: Entry, sign: 1 | -1): void {
  if (!copy) return;
  const kind = copy.pinned ? 'pinned' : 'cached';
  tx.count(`${kind}-objects`, sign);
  tx.count(`${kind}-bytes`, sign * stamp.sizeBytes);
  if (copy.pinned) countPinnedBytes(tx, bucketIdOf(id), sign * stamp.sizeBytes);
  else if (sign > 0) tx.put(CACHE_ORDER, `${tick}/${id}`, id);
  else tx.delete(CACHE_ORDER, `${tick}/${id}`);
}

export async function usage(tables: Tables, kind: 'pinned' | 'cached'): Promise<Usage> {
  return { objects: await tables.counter(`${kind}-objects`), bytes: await tables.counter(`${kind}-bytes`) };
}

export function countPinnedBytes(tx: Transaction, bucketId: string, bytes: number): void {
  tx.count(`pinned-bytes/${bucketId}`, bytes);
}

/** What counts against a bucket's quota: its pinned copies, and the parts of its open uploads. */
export function pinnedBytes(tables: Tables, bucketId: string): Promise<number> {
  return tables.counter(`pinned-bytes/${bucketId}`);
}
