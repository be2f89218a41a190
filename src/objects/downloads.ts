// The transfers that reads have started. Readers of one version share a transfer, which outlives them for a
// while: a client that downloads in ranges comes back for more.
import type { BucketRow } from '../location/bucket-table.ts';
import type { Context } from '../location/context.ts';
import type { Offer } from '../location/holder.ts';
import { type ChunkSource, Transfer } from '../location/transfer.ts';
import type { Layers } from '../placement/placement.ts';
import { orUndefined } from '../runtime/concurrency.ts';
import type { ByteRange, Content } from '../store/content.ts';

const LINGER_MS = 5_000;
/** An object up to this size is fetched whole for the cache once a reader has asked for part of it. */
const FILL_BYTES = 64 * 1024 * 1024;

/** An offer, and if it came from fragments, the way to the rest of them. */
export type Opening = Offer & { assembly?: ChunkSource };

interface Download {
  transfer: Transfer;
  sizeBytes: number;
  caching: boolean;
  users: number;
  filled: boolean;
  cancelLinger(): void;
}

export class Downloads {
  readonly #downloads = new Map<string, Download>();
  #cachingBytes = 0;

  constructor(
    private readonly context: Context,
    private readonly parts: Layers,
  ) {}

  /** Defined while the version is all on disk and about to become a cached copy. */
  storing(id: string, version: string): Promise<unknown> | undefined {
    return this.#downloads.get(`${version}/${id}`)?.transfer.storing;
  }

  async *read(
    id: string,
    bucket: BucketRow,
    holder: string,
    offer: Opening,
    range: ByteRange,
  ): AsyncGenerator<Uint8Array> {
    const key = `${offer.stamp.version}/${id}`;
    const download = this.#downloads.get(key) ?? this.#start(key, id, bucket, holder, offer);
    download.cancelLinger();
    download.users++;
    try {
      const skipBytes = range.start - offer.offset;
      yield* download.transfer.read(range, skipBytes >= 0 ? offer.bytes.subarray(skipBytes) : undefined);
    } finally {
      this.#leave(key, download);
    }
  }

  #start(
    key: string,
    id: string,
    bucket: BucketRow,
    holder: string,
    { stamp, attributes, assembly }: Opening,
  ): Download {
    const { cache, ledger } = this.parts;
    const { sizeBytes } = stamp;
    const caching = cache.admits(id, this.#cachingBytes + sizeBytes);
    const store = (content: Content): Promise<unknown> => ledger.keep(id, stamp, { attributes, content });
    const transfer = new Transfer(this.context, this.parts, {
      id,
      bucket,
      stamp,
      holder,
      assembly,
      store: caching ? store : undefined,
    });
    const download = { transfer, sizeBytes, caching, users: 0, filled: false, cancelLinger: () => {} };
    if (caching) this.#cachingBytes += sizeBytes;
    this.#downloads.set(key, download);
    this.context.observer.transfer({ from: holder, sizeBytes });
    return download;
  }

  /** After the last reader, the rest is fetched for the cache, or the copy is stored, or the transfer lingers. */
  #leave(key: string, download: Download): void {
    const { workers } = this.context;
    const { transfer, sizeBytes, caching } = download;
    if (--download.users > 0) return;
    if (
      caching &&
      !download.filled &&
      !transfer.storing &&
      (sizeBytes <= FILL_BYTES || transfer.progress >= 0.5)
    ) {
      download.filled = true;
      download.users++;
      workers.spawn('cache fill', (signal) =>
        orUndefined(transfer.fill(signal)).then(() => this.#leave(key, download)),
      );
    } else if (transfer.storing) {
      workers.spawn('cache fill', async () => {
        await transfer.storing;
        if (download.users === 0) await this.#end(key, download);
      });
    } else {
      download.cancelLinger = workers.after(LINGER_MS, () =>
        workers.spawn('transfer', () => this.#end(key, download)),
      );
    }
  }

  async #end(key: string, download: Download): Promise<void> {
    if (this.#downloads.get(key) !== download) return;
    this.#downloads.delete(key);
    if (download.caching) this.#cachingBytes -= download.sizeBytes;
    await download.transfer.close();
  }
}
