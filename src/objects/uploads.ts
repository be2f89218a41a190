// Multipart uploads. A part is durable once it is acknowledged, and completing an upload copies no byte:
// the object takes over the files of its parts, in the transaction that ends the upload.
import type { Context } from '../location/context.ts';
import type { Quota } from '../placement/quota.ts';
import { KeyedLock } from '../runtime/concurrency.ts';
import { FogError } from '../runtime/errors.ts';
import { randomId } from '../runtime/random.ts';
import { sizeOf } from '../store/content.ts';
import type { Reader, Transaction } from '../store/tables.ts';
import { objectId } from '../store/versions.ts';
import type { Bucket } from './api.ts';
import { isConditional } from './conditions.ts';
import type {
  Assembly,
  Completed,
  Part,
  PartUpload,
  PendingUpload,
  UploadListing,
  UploadName,
  UploadQuery,
  UploadSettings,
  Uploads,
} from './uploads-api.ts';
import { listUploads } from './uploads-listing.ts';
import {
  addUpload,
  PARTS,
  partKey,
  RECEIPTS,
  removeUpload,
  replacePart,
  UPLOADS,
  type UploadRow,
} from './uploads-table.ts';
import type { Writes } from './writes.ts';

async function openRow(reader: Reader, bucket: Bucket, name: UploadName): Promise<UploadRow | undefined> {
  const row = await reader.get(UPLOADS, name.id);
  return row?.bucketId === bucket.id && row.upload.key === name.key ? row : undefined;
}

export class SiteUploads implements Uploads {
  /** By upload id. It spares retries; between the nodes of a site, `revision` is what keeps an upload whole. */
  readonly #lock = new KeyedLock();

  constructor(
    private readonly context: Context,
    private readonly layers: { writes: Writes; quota: Quota },
  ) {}

  async begin(bucket: Bucket, key: string, settings: UploadSettings): Promise<PendingUpload> {
    const { site, clock, random, tables } = this.context;
    await this.layers.writes.requireAcceptable(objectId(bucket.id, key), undefined);
    const startedMs = Math.floor(clock.wallMs());
    const id = `${startedMs.toString(16).padStart(12, '0')}${randomId(random)}.${site}`;
    const upload = { ...settings, key, id, startedMs };
    await addUpload(tables, { bucketId: bucket.id, upload, activeMs: startedMs, revision: 0 });
    return upload;
  }

  async get(bucket: Bucket, name: UploadName): Promise<PendingUpload | undefined> {
    return (await openRow(this.context.tables, bucket, name))?.upload;
  }

  async putPart(
    bucket: Bucket,
    name: UploadName,
    number: number,
    sent: PartUpload,
  ): Promise<Part | undefined> {
    const { clock, tables, contents } = this.context;
    const { writes, quota } = this.layers;
    const admit = async <T>(sizeBytes: number, store: () => Promise<T>): Promise<T> => {
      const replaced = await tables.get(PARTS, partKey(name.id, number));
      // Under the empty key, which no object has: the object to be replaced stays until the upload ends.
      return quota.admit(objectId(bucket.id, ''), sizeBytes - (replaced?.part.sizeBytes ?? 0), store);
    };
    await writes.requireAcceptable(objectId(bucket.id, name.key), undefined);
    await admit(sent.sizeBytes ?? 0, () => contents.requireRoom(sent.sizeBytes ?? 0));
    const { content, release } = await contents.stage(sent.body);
    const part = { ...sent.digests(), number, sizeBytes: sizeOf(content), modifiedMs: clock.wallMs() };
    const commit = async (tx: Transaction): Promise<Part | undefined> => {
      const row = await openRow(tx, bucket, name);
      if (!row) return undefined;
      await replacePart(tx, contents, row, { part, content });
      return part;
    };
    return admit(part.sizeBytes, () => this.#transact(name.id, commit)).finally(release);
  }

  async parts({ id }: PendingUpload, afterNumber: number, limit: number): Promise<Part[]> {
    const scan = { prefix: `${id}/`, from: partKey(id, afterNumber + 1), limit };
    return (await this.context.tables.scan(PARTS, scan)).map(([, { part }]) => part);
  }

  complete(bucket: Bucket, name: UploadName, assembly: Assembly): Promise<Completed | undefined> {
    const { tables } = this.context;
    return this.#lock.run(name.id, async () => {
      const row = await openRow(tables, bucket, name);
      if (row) return this.#join(bucket, row, assembly);
      const receipt = await tables.get(RECEIPTS, name.id);
      const isRepeat =
        receipt?.id === objectId(bucket.id, name.key) && receipt.fingerprint === assembly.fingerprint;
      if (!isRepeat) return undefined;
      // The first answer may have been a refusal, given because the stored object could not be placed.
      await this.layers.writes.requireSafe(receipt.id, receipt.version);
      return receipt.completed;
    });
  }

  abort(bucket: Bucket, name: UploadName): Promise<boolean> {
    return this.abortIf(name.id, (row) => row.bucketId === bucket.id && row.upload.key === name.key);
  }

  /** Says whether the upload was there and `isDoomed`. */
  abortIf(id: string, isDoomed: (row: UploadRow) => boolean): Promise<boolean> {
    return this.#transact(id, async (tx) => {
      const row = await tx.get(UPLOADS, id);
      if (!row || !isDoomed(row)) return false;
      await removeUpload(tx, this.context, row);
      return true;
    });
  }

  list(bucket: Bucket, query: UploadQuery): Promise<UploadListing> {
    return listUploads(this.context.tables, bucket.id, query);
  }

  async #join(bucket: Bucket, { upload, revision }: UploadRow, assembly: Assembly): Promise<Completed> {
    const { clock, tables, contents } = this.context;
    const { key, id } = upload;
    const parts = new Map<number, Part>();
    for await (const [, { part }] of tables.rows(PARTS, `${id}/`)) parts.set(part.number, part);
    const { numbers, attributes } = await assembly.choose(upload, parts);
    const chosen = await Promise.all(numbers.map((number) => tables.get(PARTS, partKey(id, number))));
    const content = chosen.flatMap((stored) => stored?.content ?? []);
    const { etag, checksum, tags } = attributes;
    const completed = { key, etag, checksum, tags, sizeBytes: sizeOf(content), modifiedMs: clock.wallMs() };

    const requireUnchanged = async (reader: Reader): Promise<UploadRow> => {
      const row = await reader.get(UPLOADS, id);
      if (row?.revision === revision) return row;
      throw new FogError('overloaded', 'the upload changed while it was being completed');
    };
    const objectName = objectId(bucket.id, key);
    const giveReceipt = (tx: Transaction, version: string): void =>
      tx.put(RECEIPTS, id, { id: objectName, version, fingerprint: assembly.fingerprint, completed });
    const release = contents.hold(content);
    try {
      await requireUnchanged(tables);
      const condition = await assembly.condition();
      // Until the root has confirmed it, another write may yet win the same condition.
      const needsRoot = bucket.home === undefined && isConditional(condition);
      const within = async (tx: Transaction, version: string): Promise<void> => {
        await removeUpload(tx, this.context, await requireUnchanged(tx));
        if (!needsRoot) giveReceipt(tx, version);
      };
      const { version } = await this.layers.writes.assemble(objectName, {
        object: { attributes, content },
        condition,
        within,
        counted: true,
      });
      if (needsRoot) await tables.transact((tx) => giveReceipt(tx, version));
      return completed;
    } finally {
      release();
    }
  }

  #transact<T>(id: string, body: (tx: Transaction) => Promise<T>): Promise<T> {
    return this.#lock.run(id, () => this.context.tables.transact(body));
  }
}
