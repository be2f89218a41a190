// Multipart uploads. A part is durable once it is acknowledged, and completing an upload copies no byte:
// the object takes over the files of its parts, in the transaction that ends the upload.
import type { Context } from '../location/context.ts';
import { KeyedLock } from '../runtime/concurrency.ts';
import { FogError } from '../runtime/errors.ts';
import { randomId } from '../runtime/random.ts';
import type { Attributes } from '../store/attributes.ts';
import { type Content, sizeOf } from '../store/content.ts';
import type { Reader, Transaction } from '../store/tables.ts';
import { objectId } from '../store/versions.ts';
import type { Bucket, Condition } from './api.ts';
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
  uploadBytes,
} from './uploads-table.ts';

export interface Joined {
  content: Content;
  attributes: Attributes;
  /** Frees `content` of its present owners. Runs in the transaction that stores the object, if that is here. */
  take(tx: Transaction): Promise<void>;
}

/** What uploads need of the site's writer. */
export interface Publisher {
  /** Throws unless this site may store this much more of the bucket. */
  admit(bucket: Bucket, sizeBytes: number): Promise<void>;
  publish(bucket: Bucket, key: string, joined: Joined, condition: Condition | undefined): Promise<unknown>;
}

async function openRow(reader: Reader, bucket: Bucket, name: UploadName): Promise<UploadRow | undefined> {
  const row = await reader.get(UPLOADS, name.id);
  return row?.bucketId === bucket.id && row.upload.key === name.key ? row : undefined;
}

export class SiteUploads implements Uploads {
  /** By upload id. It spares retries; between the nodes of a site, `revision` is what keeps an upload whole. */
  readonly #lock = new KeyedLock();

  constructor(
    private readonly context: Pick<Context, 'site' | 'clock' | 'random' | 'tables' | 'contents'>,
    private readonly publisher: Publisher,
  ) {}

  async begin(bucket: Bucket, key: string, settings: UploadSettings): Promise<PendingUpload> {
    const { site, clock, random, tables } = this.context;
    await this.publisher.admit(bucket, 0);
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
    // Parts count against the quota, or an upload that is never completed would be a way round it.
    const admit = async (sizeBytes: number): Promise<void> => {
      const replaced = await tables.get(PARTS, partKey(name.id, number));
      const othersBytes = (await uploadBytes(tables, bucket.id)) - (replaced?.part.sizeBytes ?? 0);
      await this.publisher.admit(bucket, othersBytes + sizeBytes);
    };
    await admit(sent.sizeBytes ?? 0);
    await contents.requireRoom(sent.sizeBytes ?? 0);
    const { content, release } = await contents.stage(sent.body);
    const part = { ...sent.digests(), number, sizeBytes: sizeOf(content), modifiedMs: clock.wallMs() };
    const commit = async (tx: Transaction): Promise<Part | undefined> => {
      const row = await openRow(tx, bucket, name);
      if (!row) return undefined;
      await admit(part.sizeBytes);
      await replacePart(tx, contents, row, { part, content });
      return part;
    };
    return this.#transact(name.id, commit).finally(release);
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
      return isRepeat ? receipt.completed : undefined;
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
    const finish = async (tx: Transaction, row: UploadRow): Promise<void> => {
      await removeUpload(tx, this.context, row);
      tx.put(RECEIPTS, id, { id: objectId(bucket.id, key), fingerprint: assembly.fingerprint, completed });
    };
    const release = contents.hold(content);
    try {
      await requireUnchanged(tables);
      const take = async (tx: Transaction): Promise<void> => finish(tx, await requireUnchanged(tx));
      await this.publisher.publish(bucket, key, { content, attributes, take }, await assembly.condition());
      // Still open if the bytes went to the bucket's home.
      await tables.transact(async (tx) => {
        const row = await tx.get(UPLOADS, id);
        if (row) await finish(tx, row);
      });
      return completed;
    } finally {
      release();
    }
  }

  #transact<T>(id: string, body: (tx: Transaction) => Promise<T>): Promise<T> {
    return this.#lock.run(id, () => this.context.tables.transact(body));
  }
}
