// What this site must still tell others, kept on disk and retried until acknowledged.
// A row is written in the same transaction as the change it reports, and a later row for one object replaces it.
import * as z from 'zod';
import { tickSchema } from '../runtime/hybrid-clock.ts';
import { soon, UNTIL_WOKEN, type Worker } from '../runtime/workers.ts';
import { fragmentIdSchema } from '../store/shares.ts';
import { type Page, type Transaction, table } from '../store/tables.ts';
import { objectIdSchema, stampSchema } from '../store/versions.ts';
import type { Context } from './context.ts';
import type { Liveness } from './liveness.ts';

const holdingSchema = z.enum(['pinned', 'cached']);

/** The fragments that a site pins, and what it has of a full copy beside them. */
export const codedSchema = z.object({ fragments: z.array(fragmentIdSchema), copy: holdingSchema.optional() });

/** A site's word on one object: the newest version it knows, and whether it holds a copy. */
export const noticeSchema = z.object({
  id: objectIdSchema,
  stamp: stampSchema,
  holding: holdingSchema.optional(),
  coded: codedSchema.optional(),
  /** Orders one site's notices about one version. */
  tick: tickSchema,
});

export type Notice = z.infer<typeof noticeSchema>;

/** An announcement goes from a holder to a location server; an invalidation, from a server to a stale holder. */
export type Kind = 'announce' | 'invalidate';
const KINDS: readonly Kind[] = ['announce', 'invalidate'];

/** Keyed `<destination>/<kind>/<object id>`. */
export const OUTBOX = table<Notice>('outbox');
export const OUTBOX_DEPTH = 'outbox-depth';

/** Nodes that share a catalogue look this often for rows that a dead node left. */
const SHARED_POLL_MS = 1_000;

/** A new cached copy has a reader waiting for it, who is answered first. */
const AFTER_ANSWER_MS = 2;

/** Resolves once the destination has the notices on disk, or no longer needs them. */
export type Deliver = (to: string, kind: Kind, notices: Notice[]) => Promise<void>;

interface Courier extends Worker {
  wakeSoon(): void;
}

export class Outbox {
  readonly #couriers = new Map<string, Courier>();
  readonly #dispatcher: Worker;

  constructor(
    private readonly context: Context,
    liveness: Liveness,
    private readonly deliver: Deliver,
  ) {
    liveness.onReturn((site) => this.#couriers.get(site)?.wake());
    this.#dispatcher = context.workers.start('outbox', async () => {
      for (const to of await context.tables.groups(OUTBOX)) this.#courier(to).wake();
      return context.shared ? SHARED_POLL_MS : UNTIL_WOKEN;
    });
  }

  wake(): void {
    this.#dispatcher.wake();
  }

  async add(tx: Transaction, to: string, kind: Kind, notice: Notice): Promise<void> {
    const key = `${to}/${kind}/${notice.id}`;
    if (!(await tx.get(OUTBOX, key))) tx.count(OUTBOX_DEPTH, 1);
    tx.put(OUTBOX, key, notice);
    tx.afterCommit(() =>
      notice.holding === 'cached' ? this.#courier(to).wakeSoon() : this.#courier(to).wake(),
    );
  }

  async hasAnnouncement(to: string, id: string): Promise<boolean> {
    return (await this.context.tables.get(OUTBOX, `${to}/announce/${id}`)) !== undefined;
  }

  /** Delivers now what is queued for `to` about the objects whose ids have the prefix. */
  async flush(to: string, kind: Kind, idPrefix = ''): Promise<void> {
    for await (const page of this.context.tables.pages(OUTBOX, `${to}/${kind}/${idPrefix}`)) {
      await this.deliver(
        to,
        kind,
        page.map(([, notice]) => notice),
      );
      await this.#remove(page);
    }
  }

  /** Each destination has its own worker, so that a dead one holds up no other. */
  #courier(to: string): Courier {
    const known = this.#couriers.get(to);
    if (known) return known;
    const { workers } = this.context;
    const { wake } = workers.start(`outbox to ${to}`, async () => {
      await Promise.all(KINDS.map((kind) => this.flush(to, kind)));
      return UNTIL_WOKEN;
    });
    const courier = { wake, wakeSoon: soon(workers, AFTER_ANSWER_MS, wake) };
    this.#couriers.set(to, courier);
    return courier;
  }

  /** One transaction a row, so that a row being rewritten conflicts with no other. They share a sync. */
  #remove(page: Page<Notice>): Promise<unknown> {
    const remove = ([key, sent]: Page<Notice>[number]): Promise<void> =>
      this.context.tables.transact(async (tx) => {
        const queued = await tx.get(OUTBOX, key);
        if (queued?.tick !== sent.tick || queued.stamp.version !== sent.stamp.version) return;
        tx.delete(OUTBOX, key);
        tx.count(OUTBOX_DEPTH, -1);
      });
    return Promise.all(page.map(remove));
  }
}
