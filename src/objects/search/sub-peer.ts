// Every site's part in a search: it gives its rows to a super-peer, then what has changed since.
// It sends nothing unasked, and notes changes only while somebody has lately asked.
import * as z from 'zod';
import type { Context } from '../../location/context.ts';
import type { Location } from '../../location/location.ts';
import { method } from '../../peer/peers.ts';
import { randomId } from '../../runtime/random.ts';
import { justAfter } from '../../runtime/utf8-order.ts';
import { ENTRIES, type Entry, usage } from '../../store/entries.ts';
import type { Page } from '../../store/tables.ts';
import { objectId, objectIdSchema } from '../../store/versions.ts';
import { PAGE_ROWS, type Query, type Row, rowOf, rowSchema } from './query.ts';
import { answer, questionSchema, type Rows } from './question.ts';

/** Journals and indexes are dropped this long after their last use. */
export const IDLE_MS = 600_000;
/** A site with more copies than this is not indexed. */
const MAX_OBJECTS = 100_000;
/** After this many changes a journal is dropped, and its readers start again. */
const MAX_CHANGES = 100_000;

/** How far a reader has got: through the catalogue while there is a `from`, and then through the journal. */
const cursorSchema = z.object({ journal: z.string(), offset: z.number().int(), from: z.string().optional() });

export type Cursor = z.infer<typeof cursorSchema>;

const changesSchema = z.object({
  cursor: cursorSchema,
  rows: z.array(rowSchema),
  gone: z.array(objectIdSchema),
  more: z.boolean(),
});

export type Changes = z.infer<typeof changesSchema>;

/** A reply from another journal than the cursor's starts afresh. Null: this site can only be scanned. */
export const PULL = method('search.pull', cursorSchema.nullable(), changesSchema.nullable(), 'bulk');

/** Has a site answer from its own catalogue. */
export const SCAN = method('search.scan', questionSchema, z.array(rowSchema), 'bulk');

interface Journal {
  name: string;
  /** The objects that have changed, in order. */
  ids: string[];
}

const rowsOf = (page: Page<Entry>): Row[] => page.flatMap(([id, entry]) => rowOf(id, entry) ?? []);

export class SubPeer implements Rows {
  #journal: Journal | undefined;
  #cancelExpiry = (): void => {};

  constructor(
    private readonly context: Context,
    { ledger, holder }: Location,
  ) {
    // A journal may open while a change is being committed, so only then is it looked for.
    ledger.onChange((tx, { id }) => tx.afterCommit(() => this.#note(id)));
    context.peers.handle(PULL, async (cursor) => {
      await holder.requireServing();
      return (await this.#isIndexable()) ? this.#changesSince(cursor) : null;
    });
    context.peers.handle(SCAN, async (question) => {
      await holder.requireServing();
      return answer(context.clock, this, question);
    });
  }

  async get(id: string): Promise<Row | undefined> {
    return rowOf(id, await this.context.tables.get(ENTRIES, id));
  }

  async *pages({ buckets, prefix }: Query): AsyncGenerator<Row[]> {
    for (const bucketId of buckets)
      for await (const page of this.context.tables.pages(ENTRIES, objectId(bucketId, prefix)))
        yield rowsOf(page);
  }

  #note(id: string): void {
    if (this.#journal && this.#journal.ids.push(id) > MAX_CHANGES) this.#journal = undefined;
  }

  /** A journal would miss the changes made by the site's other nodes. */
  async #isIndexable(): Promise<boolean> {
    const { tables, shared } = this.context;
    const [pinned, cached] = await Promise.all([usage(tables, 'pinned'), usage(tables, 'cached')]);
    return !shared && pinned.objects + cached.objects <= MAX_OBJECTS;
  }

  async #changesSince(given: Cursor | null): Promise<Changes> {
    const { name, ids } = this.#openJournal();
    const cursor = given?.journal === name ? given : { journal: name, offset: ids.length, from: '' };
    if (cursor.from !== undefined) {
      const page = await this.context.tables.scan(ENTRIES, {
        prefix: '',
        from: cursor.from,
        limit: PAGE_ROWS,
      });
      const last = page[PAGE_ROWS - 1];
      const more = last !== undefined || cursor.offset < ids.length;
      return { cursor: { ...cursor, from: last && justAfter(last[0]) }, rows: rowsOf(page), gone: [], more };
    }
    const offset = Math.min(ids.length, cursor.offset + PAGE_ROWS);
    const more = offset < ids.length;
    const changed = [...new Set(ids.slice(cursor.offset, offset))];
    const rows = await Promise.all(changed.map((id) => this.get(id)));
    const gone = changed.filter((_, index) => !rows[index]);
    return { cursor: { journal: name, offset }, rows: rows.filter((row) => row !== undefined), gone, more };
  }

  #openJournal(): Journal {
    const { workers, random } = this.context;
    this.#cancelExpiry();
    this.#cancelExpiry = workers.after(IDLE_MS, () => {
      this.#journal = undefined;
    });
    this.#journal ??= { name: randomId(random), ids: [] };
    return this.#journal;
  }
}
