// Serves this site's copies to other sites.
import * as z from 'zod';
import { method } from '../peer/peers.ts';
import { FogError, isFogError } from '../runtime/errors.ts';
import { attributesSchema } from '../store/attributes.ts';
import { BLOCK_BYTES, collect } from '../store/blocks.ts';
import type { Content } from '../store/content.ts';
import { DAMAGED, ENTRIES, type Entry } from '../store/entries.ts';
import { manifestOf, manifestSchema, type Share } from '../store/shares.ts';
import { objectIdSchema, type Stamp, stampSchema, versionSchema } from '../store/versions.ts';
import type { Context } from './context.ts';
import type { Ledger } from './ledger.ts';
import { Loans } from './loans.ts';
import { identityOf } from './state.ts';

/** The unit in which bytes cross between sites. An object this small comes whole with the first answer. */
export const CHUNK_BYTES = 4 * BLOCK_BYTES;

export const bytesSchema = z.custom<Uint8Array>((value) => value instanceof Uint8Array);

export const wantSchema = z.object({
  id: objectIdSchema,
  /** The oldest version that will do. */
  floor: z.string(),
  /** Where the reader will start. Absent if it wants no bytes. */
  offset: z.number().int().nonnegative().optional(),
});

export type Want = z.infer<typeof wantSchema>;

/** A version, with its first bytes from the offset that was wanted, or with all of them if it is small. */
export const offerSchema = z.object({
  stamp: stampSchema,
  attributes: attributesSchema,
  offset: z.number(),
  bytes: bytesSchema,
  /** Present in the place of any bytes if the site has only a fragment. */
  manifest: manifestSchema.optional(),
});

export type Offer = z.infer<typeof offerSchema>;

/** A site without a copy says what version it knows, which may send the reader to a newer one. */
export const FETCH = method(
  'fetch',
  wantSchema,
  z.object({ offer: offerSchema.optional(), known: stampSchema.optional() }),
);

export const READ_CHUNK = method(
  'read',
  z.object({ id: objectIdSchema, version: versionSchema, index: z.number().int().nonnegative() }),
  bytesSchema,
  'bulk',
);

/** What a site that has a share, and no copy, can say of the version. */
export function manifestOffer(stamp: Stamp, share: Share): Offer {
  return {
    stamp,
    attributes: share.attributes,
    offset: 0,
    bytes: new Uint8Array(),
    manifest: manifestOf(share),
  };
}

export class Holder {
  readonly #loans: Loans<{ content: Content }>;
  readonly #onUse: ((id: string) => void)[] = [];
  readonly #onDamage: (() => void)[] = [];

  constructor(
    private readonly context: Context,
    private readonly ledger: Ledger,
  ) {
    const { peers, tables } = context;
    this.#loans = new Loans(context);
    peers.handle(FETCH, async (want) => {
      const offer = await this.offer(want);
      return offer ? { offer } : { known: (await tables.get(ENTRIES, want.id))?.stamp };
    });
    peers.handle(READ_CHUNK, ({ id, version, index }) => this.#readChunk(id, version, index));
  }

  onUse(listener: (id: string) => void): void {
    this.#onUse.push(listener);
  }

  onDamage(listener: () => void): void {
    this.#onDamage.push(listener);
  }

  /**
   * The entry to serve from, locally or to a peer. Refuses while the site reconciles.
   * A use gives a cached copy a second chance against eviction.
   */
  async entry(id: string, isUse = true): Promise<Entry | undefined> {
    await this.requireServing();
    const entry = await this.context.tables.get(ENTRIES, id);
    if (isUse && entry?.copy?.pinned === false) for (const listener of this.#onUse) listener(id);
    return entry;
  }

  async requireServing(): Promise<void> {
    if ((await identityOf(this.context.tables)).reconciling) {
      throw new FogError('unavailable', `${this.context.site} is checking its restored data against the fog`);
    }
  }

  /** Undefined if this site has no sound copy, nor any fragment, that is new enough. */
  async offer({ id, floor, offset }: Want): Promise<Offer | undefined> {
    try {
      const entry = await this.entry(id);
      if (!entry || entry.stamp.version < floor) return undefined;
      const { stamp, copy, share } = entry;
      if (!copy) return share && manifestOffer(stamp, share);
      const small = stamp.sizeBytes <= CHUNK_BYTES;
      if (!small && offset !== undefined) this.#loans.lend(`${stamp.version}/${id}`, copy);
      const start = small ? 0 : Math.min(offset ?? 0, stamp.sizeBytes);
      const lengthBytes = offset === undefined ? 0 : small ? CHUNK_BYTES : BLOCK_BYTES;
      const bytes = await this.#read(id, stamp.version, copy.content, start, lengthBytes);
      return { stamp, attributes: copy.attributes, offset: start, bytes };
    } catch (error) {
      if (error instanceof FogError) return undefined;
      throw error;
    }
  }

  /** A cached copy is dropped. A pinned one may be the last, so it stays until it can be replaced. */
  async reportDamage(id: string, version: string): Promise<void> {
    const { log, observer } = this.context;
    await this.ledger.update(id, async (entry, tx) => {
      if (!entry?.copy || entry.stamp.version !== version || (await tx.get(DAMAGED, id)) === version)
        return undefined;
      tx.afterCommit(() => {
        log.error({ object: id, version }, 'a stored copy is damaged');
        observer.damage({ repaired: false });
        for (const listener of this.#onDamage) listener();
      });
      if (!entry.copy.pinned) return { stamp: entry.stamp };
      tx.put(DAMAGED, id, version);
      return undefined;
    });
  }

  async #readChunk(id: string, version: string, index: number): Promise<Buffer> {
    let content = this.#loans.get(`${version}/${id}`)?.content;
    if (!content) {
      const entry = await this.entry(id);
      if (entry?.stamp.version === version) content = entry.copy?.content;
    }
    if (!content) throw new FogError('unavailable', `${this.context.site} no longer holds that version`);
    this.#loans.lend(`${version}/${id}`, { content });
    return this.#read(id, version, content, index * CHUNK_BYTES, CHUNK_BYTES);
  }

  async #read(
    id: string,
    version: string,
    content: Content,
    start: number,
    lengthBytes: number,
  ): Promise<Buffer> {
    const { contents } = this.context;
    const release = contents.hold(content);
    try {
      return await collect(contents.read(content, { start, end: start + lengthBytes }));
    } catch (error) {
      if (isFogError(error, 'damaged')) {
        this.#loans.recall(`${version}/${id}`);
        await this.reportDamage(id, version);
      }
      throw error;
    } finally {
      release();
    }
  }
}
