// Opens an object: this site's copy if it has one, or else the nearest copy or fragments that a lookup finds.
import { STRIPE_BYTES } from '../coding/stripes.ts';
import { type BucketRow, requireBucket } from '../location/bucket-table.ts';
import type { Context } from '../location/context.ts';
import { UnknownKey } from '../location/finder.ts';
import { manifestOffer, type Offer } from '../location/holder.ts';
import type { Found } from '../location/search.ts';
import { progressOf } from '../location/state.ts';
import { Transfer } from '../location/transfer.ts';
import type { Layers } from '../placement/placement.ts';
import { orUndefined, SingleFlight } from '../runtime/concurrency.ts';
import { isFogError } from '../runtime/errors.ts';
import { type ByteRange, bytesAtHand } from '../store/content.ts';
import type { Copy, Entry } from '../store/entries.ts';
import type { Share } from '../store/shares.ts';
import { bucketNameOf, keyOf, NO_VERSION, originOf, type Stamp } from '../store/versions.ts';
import type { Missing, ObjectSummary, OpenObject, OpenOptions } from './api.ts';
import { Downloads, type Opening } from './downloads.ts';

/** A lookup that a newer version has overtaken is made again, up to this many times in all. */
const MAX_LOOKUPS = 3;

interface Lookup {
  bucket: BucketRow;
  found: Found;
  lookupMs: number;
}

export function summarise(id: string, { version, sizeBytes, etag, modifiedMs }: Stamp): ObjectSummary {
  return { key: keyOf(id), version, sizeBytes, etag, modifiedMs };
}

const isWhole = ({ stamp, bytes }: Offer): boolean => bytes.length === stamp.sizeBytes;

export class Reads {
  readonly #lookups = new SingleFlight<Lookup>();
  readonly #downloads: Downloads;

  constructor(
    private readonly context: Context,
    private readonly parts: Layers,
  ) {
    this.#downloads = new Downloads(context, parts);
  }

  async open(id: string, { from = 0 }: OpenOptions = {}): Promise<OpenObject | Missing> {
    const offset = from === 'none' ? undefined : from;
    let entry = await this.#entry(id);
    for (let lookups = 1; ; lookups++) {
      if (entry?.copy) return this.#openLocal(id, entry.stamp, entry.copy);
      const [known, share] = [entry?.stamp, entry?.share];
      let lookup: Lookup;
      try {
        // Only reads that know the same version share a lookup, so none misses a write made before it began.
        lookup = await this.#lookups.run(`${known?.version}/${offset}/${id}`, () =>
          this.#lookUp(id, known, share, offset),
        );
      } catch (error) {
        // A write made here during the lookup may have settled the matter.
        entry = await this.#entry(id);
        if (entry?.copy || (entry?.stamp.version !== known?.version && lookups < MAX_LOOKUPS)) continue;
        return this.#missingDespite(error, id, known);
      }
      const { found } = lookup;
      // If the read that fetched a copy were a use of it, the cache could not tell which are read again.
      entry = await this.#entry(id, false);
      const version = (found.holder ? found.offer.stamp : (found.tombstone ?? known))?.version ?? NO_VERSION;
      if (entry && entry.stamp.version > version && lookups < MAX_LOOKUPS) continue;
      if (!found.holder) return { missing: true, version: found.tombstone?.version, local: false };
      if (isWhole(found.offer) || !entry?.copy)
        return this.#openRemote(id, lookup, found.holder, found.offer);
    }
  }

  /** Whether the bucket lets a site that is cut off say what exists. */
  async answersAlone(id: string): Promise<boolean> {
    const { view, tables } = this.context;
    return view.declared(bucketNameOf(id))?.whenCutOff === 'local' && !(await requireBucket(tables, id)).home;
  }

  /** Throws a lookup's error, unless this site can itself say that there is no such object. */
  async #missingDespite(error: unknown, id: string, known: Stamp | undefined): Promise<Missing> {
    // This site may be the only one left that has heard of the version, and all must come to agree.
    if (known && isFogError(error, 'lost')) await this.parts.ledger.learn(id, known, { announce: true });
    if (!(error instanceof UnknownKey)) throw error;
    if (known && (await this.#isUnsentDelete(id, known)))
      return { missing: true, version: known.version, local: false };
    if (await this.answersAlone(id)) return { missing: true, local: true };
    throw error;
  }

  /** Once a delete has been announced, the key may have been written again without this site hearing. */
  async #isUnsentDelete(id: string, { deleted, version }: Stamp): Promise<boolean> {
    const { view, site } = this.context;
    if (!deleted || originOf(version) !== site) return false;
    return (
      await Promise.all(view.keepers.map((keeper) => this.parts.outbox.hasAnnouncement(keeper, id)))
    ).includes(true);
  }

  async #entry(id: string, isUse = true): Promise<Entry | undefined> {
    const entry = await this.parts.holder.entry(id, isUse);
    const storing = entry && !entry.copy && this.#downloads.storing(id, entry.stamp.version);
    return storing ? storing.then(() => this.parts.holder.entry(id, isUse)) : entry;
  }

  /** What is found is on disk before it is served, so that not even a crash lets the site go back to less. */
  async #lookUp(
    id: string,
    known: Stamp | undefined,
    share: Share | undefined,
    offset: number | undefined,
  ): Promise<Lookup> {
    const { tables, clock, site } = this.context;
    const [bucket, { horizon }] = await Promise.all([requireBucket(tables, id), progressOf(tables)]);
    const startMs = clock.monotonicMs();
    const { finder, agents } = this.parts;
    // A holder of a fragment is told of overwrites as any other is, so it needs no lookup.
    const located =
      known && share
        ? { holder: site, offer: manifestOffer(known, share) }
        : await finder.find({ id, bucket, known, offset, horizon }, agents.of(bucket)?.firstTry);
    const lookupMs = clock.monotonicMs() - startMs;
    const found = located.holder
      ? await this.#assemble(id, bucket, located.holder, located.offer, offset)
      : located;
    const stamp = found.holder ? found.offer.stamp : found.tombstone;
    const kept =
      found.holder && isWhole(found.offer) && (await orUndefined(this.#keep(id, found.holder, found.offer)));
    if (!kept && stamp && stamp.version > (known?.version ?? NO_VERSION)) {
      await this.parts.ledger.learn(id, stamp, { announce: true });
    }
    return { bucket, found, lookupMs };
  }

  /** Gives a manifest the bytes that the offer of a copy would have come with. */
  async #assemble(
    id: string,
    bucket: BucketRow,
    holder: string,
    offer: Offer,
    start: number | undefined,
  ): Promise<Found> {
    const { stamp, manifest } = offer;
    if (!manifest || isWhole(offer)) return { holder, offer };
    const assembly = this.parts.assemble({ id, bucket, stamp }, manifest);
    const opening: Opening = { ...offer, assembly };
    if (start !== undefined) {
      const stripe = Math.floor(Math.min(start, stamp.sizeBytes - 1) / STRIPE_BYTES);
      [opening.offset, opening.bytes] = [stripe * STRIPE_BYTES, await assembly.open(stripe)];
    }
    return { holder: assembly.source ?? holder, offer: opening };
  }

  async #keep(id: string, holder: string, { stamp, attributes, bytes }: Offer): Promise<boolean> {
    this.context.observer.transfer({ from: holder, sizeBytes: stamp.sizeBytes });
    if (!this.parts.cache.admits(id, stamp.sizeBytes)) return false;
    const { content, release } = await this.context.contents.stage([bytes]);
    await this.parts.ledger.keep(id, stamp, { attributes, content }).finally(release);
    return true;
  }

  #openLocal(id: string, stamp: Stamp, { attributes, content }: Copy): OpenObject {
    const { contents, site } = this.context;
    const { version, sizeBytes, etag, modifiedMs } = stamp;
    // Written out, since spreading a summary here took 4% of a local read.
    return {
      key: keyOf(id),
      version,
      sizeBytes,
      etag,
      modifiedMs,
      attributes,
      source: site,
      lookupMs: 0,
      read: (range = { start: 0, end: sizeBytes }) => this.#readLocal(id, stamp, content, range),
      atHand: () => bytesAtHand(content),
      close: contents.hold(content),
    };
  }

  /** If the copy turns out to be damaged, the rest comes from another site. */
  async *#readLocal(
    id: string,
    stamp: Stamp,
    content: Copy['content'],
    range: ByteRange,
  ): AsyncGenerator<Uint8Array> {
    const { contents, tables } = this.context;
    let { start } = range;
    try {
      for await (const bytes of contents.read(content, range)) {
        start += bytes.length;
        yield bytes;
      }
    } catch (damage) {
      if (!isFogError(damage, 'damaged')) throw damage;
      await this.parts.holder.reportDamage(id, stamp.version);
      const transfer = new Transfer(this.context, this.parts, {
        id,
        stamp,
        bucket: await requireBucket(tables, id),
      });
      try {
        yield* transfer.read({ start, end: range.end });
      } catch {
        throw damage;
      }
    }
  }

  #openRemote(id: string, { bucket, lookupMs }: Lookup, holder: string, offer: Offer): OpenObject {
    const { stamp, attributes, bytes } = offer;
    async function* slice({ start, end }: ByteRange): AsyncGenerator<Uint8Array> {
      yield bytes.subarray(start, end);
    }
    return {
      ...summarise(id, stamp),
      attributes,
      source: holder,
      lookupMs,
      read: (range = { start: 0, end: stamp.sizeBytes }) =>
        isWhole(offer) ? slice(range) : this.#downloads.read(id, bucket, holder, offer, range),
      atHand: () => (isWhole(offer) ? bytes : undefined),
      close: () => {},
    };
  }
}
