// Whether this site's records are the whole index of a bucket, so that a missing record means a missing object.
import { ONLY, type Reader, table } from '../store/tables.ts';
import type { BucketRow } from './bucket-table.ts';
import type { Context } from './context.ts';
import { identityOf, progressOf, RESTORED } from './state.ts';

/** How far this site has got in taking over a bucket that it is home to. */
export interface Homing {
  since: string;
  /** The disk on which the work was done. */
  disk: string;
  ready: boolean;
  /** The sites whose holdings have been read. */
  swept: string[];
}

/** By bucket id. */
export const HOMINGS = table<Homing>('homing');

/** The record of the takeover. A bucket that was created on this disk needed none. */
export async function homingOf(
  { site, view }: Context,
  reader: Reader,
  bucket: BucketRow,
): Promise<Homing | undefined> {
  const { home } = bucket;
  if (home?.site !== site) return undefined;
  const [homing, { disk }] = await Promise.all([reader.get(HOMINGS, bucket.id), identityOf(reader)]);
  if (homing?.since === home.since && homing.disk === disk) return homing;
  const born = !home.former && home.disk === disk;
  return { since: home.since, disk, ready: born, swept: born ? [site, ...view.others] : [] };
}

/** Without a bucket, asks about the index of global buckets and the table of buckets. */
export async function hasWholeIndex(context: Context, reader: Reader, bucket?: BucketRow): Promise<boolean> {
  if (await reader.get(RESTORED, ONLY)) return false;
  if (bucket?.home) return (await homingOf(context, reader, bucket))?.ready ?? false;
  return context.view.isKeeper && (await progressOf(reader)).completeTerm === context.view.plan.term;
}
