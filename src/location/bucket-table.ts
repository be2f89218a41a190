// Every site's copy of the table of buckets. Only the root makes rows; any site passes on the newest it has.
import { hash } from 'node:crypto';
import * as z from 'zod';
import { method } from '../peer/peers.ts';
import { SingleFlight } from '../runtime/concurrency.ts';
import { FogError } from '../runtime/errors.ts';
import { TICK_LENGTH } from '../runtime/hybrid-clock.ts';
import { type Reader, type Transaction, table } from '../store/tables.ts';
import { bucketIdSchema, bucketNameOf, NO_VERSION } from '../store/versions.ts';
import type { Context } from './context.ts';
import type { Liveness } from './liveness.ts';

const rowVersionSchema = z.string().regex(/^[0-9a-f]{24}$/);

/** The term comes first, so that whatever a root decides beats all that a former root did, whatever their clocks. */
export function rowVersion(term: number, tick: string): string {
  return term.toString(16).padStart(8, '0') + tick;
}

export function tickOfRow(version: string): string {
  return version.slice(-TICK_LENGTH);
}

export const bucketRowSchema = z.object({
  id: bucketIdSchema,
  version: rowVersionSchema,
  /** `closing`: the root is checking that it is empty, and meanwhile it takes no writes. */
  state: z.enum(['live', 'closing', 'deleted']),
  home: z
    .object({
      site: z.string(),
      /** The row's version when this site became the home. */
      since: rowVersionSchema,
      /** The disk that it had then. Any other has missed writes. */
      disk: z.string(),
      /** Who had the authority before. Absent if the bucket was created here. */
      former: z.object({ site: z.string(), since: rowVersionSchema }).optional(),
    })
    .optional(),
  owner: z.string().optional(),
  createdMs: z.number(),
  settings: z.array(z.tuple([z.string(), z.string()])),
});

export type BucketRow = z.infer<typeof bucketRowSchema>;

/** By bucket name. A deleted bucket keeps its row, so that no site can bring it back. */
export const BUCKETS = table<BucketRow>('bucket', { hot: true });

/** A counter that sums a hash of every row. Sites whose sums agree have the same table. */
export const BUCKETS_DIGEST = 'buckets-digest';

const ROWS_PER_REPLY = 16;

/** Given the versions that the caller has, by name, gives some of the rows that are newer. */
const NEWER_BUCKETS = method(
  'buckets.newer',
  z.array(z.tuple([z.string(), z.string()])),
  z.array(bucketRowSchema),
);

const digestOf = (row: BucketRow): number =>
  Number.parseInt(hash('sha256', row.id + row.version).slice(0, 8), 16);

/** The bucket that an object or bucket id belongs to, unless it is unknown, deleted or of another generation. */
export async function bucketOf(reader: Reader, id: string): Promise<BucketRow | undefined> {
  const row = await reader.get(BUCKETS, bucketNameOf(id));
  return row && row.state !== 'deleted' && id.startsWith(row.id) ? row : undefined;
}

export async function requireBucket(reader: Reader, id: string): Promise<BucketRow> {
  const row = await bucketOf(reader, id);
  if (!row) throw new FogError('no-such-bucket', `there is no bucket named ${bucketNameOf(id)}`);
  return row;
}

export class BucketTable {
  readonly #pulls = new SingleFlight<void>();
  readonly #listeners: (() => void)[] = [];

  constructor(
    private readonly context: Context,
    private readonly liveness: Liveness,
  ) {
    context.peers.handle(NEWER_BUCKETS, async (versions) => {
      const theirs = new Map(versions);
      const rows = await this.rows();
      return rows
        .filter((row) => row.version > (theirs.get(bucketNameOf(row.id)) ?? NO_VERSION))
        .slice(0, ROWS_PER_REPLY);
    });
  }

  onChange(listener: () => void): void {
    this.#listeners.push(listener);
  }

  /** Deleted buckets included. */
  async rows(): Promise<BucketRow[]> {
    const rows: BucketRow[] = [];
    for await (const [, row] of this.context.tables.rows(BUCKETS)) rows.push(row);
    return rows;
  }

  async existing(): Promise<BucketRow[]> {
    return (await this.rows()).filter(({ state }) => state !== 'deleted');
  }

  /** Stores the row, unless this site has a newer one. */
  async put(tx: Transaction, row: BucketRow): Promise<void> {
    const name = bucketNameOf(row.id);
    const before = await tx.get(BUCKETS, name);
    this.context.hlc.observe(tickOfRow(row.version));
    if (before && before.version >= row.version) return;
    tx.put(BUCKETS, name, row);
    tx.count(BUCKETS_DIGEST, digestOf(row) - (before ? digestOf(before) : 0));
    for (const listener of this.#listeners) tx.afterCommit(listener);
  }

  merge(row: BucketRow): Promise<void> {
    return this.context.tables.transact((tx) => this.put(tx, row));
  }

  /** Takes every row that `site` has and this site lacks. */
  async pull(site: string): Promise<void> {
    for (;;) {
      const versions = (await this.rows()).map((row): [string, string] => [
        bucketNameOf(row.id),
        row.version,
      ]);
      const rows = await this.liveness.ask(site, NEWER_BUCKETS, versions);
      await Promise.all(rows.map((row) => this.merge(row)));
      if (rows.length < ROWS_PER_REPLY) return;
    }
  }

  async pullIfDifferent(site: string, digest: number): Promise<void> {
    if (digest !== (await this.context.tables.counter(BUCKETS_DIGEST)))
      await this.#pulls.run(site, () => this.pull(site));
  }

  /** As `bucketOf`, but before giving up it asks the site that used the id, which may know better. */
  async resolve(bucketId: string, from: string): Promise<BucketRow | undefined> {
    const known = await bucketOf(this.context.tables, bucketId);
    if (known) return known;
    await this.pull(from);
    return bucketOf(this.context.tables, bucketId);
  }
}
