// Sends each write to the site that makes it: this one, or the bucket's home.
import * as z from 'zod';
import { type BucketRow, bucketRowSchema, requireBucket } from '../location/bucket-table.ts';
import type { Context } from '../location/context.ts';
import { waitForBytesMs } from '../location/pipeline.ts';
import { method } from '../peer/peers.ts';
import type { Layers } from '../placement/placement.ts';
import { cargoSchema } from '../placement/shipments.ts';
import { FogError } from '../runtime/errors.ts';
import { randomId } from '../runtime/random.ts';
import { type Attributes, attributesSchema } from '../store/attributes.ts';
import {
  bucketNameOf,
  expiredVersion,
  objectIdSchema,
  originOf,
  type Stamp,
  stampSchema,
  tickOf,
  tombstone,
} from '../store/versions.ts';
import type { Condition, Upload } from './api.ts';
import type { FogBuckets } from './buckets.ts';
import type { Committer, Write } from './committer.ts';
import { conditionSchema } from './conditions.ts';
import { Once } from './once.ts';

const addressed = z.object({ request: z.string(), bucket: bucketRowSchema, id: objectIdSchema });
const writeSchema = addressed.extend({
  object: z.object({ attributes: attributesSchema, cargo: cargoSchema }).optional(),
  condition: conditionSchema.optional(),
});

const WRITE = method('write', writeSchema, stampSchema, 'bulk');
const RETAG = method(
  'retag',
  addressed.extend({ floor: z.string(), tags: attributesSchema.shape.tags }),
  stampSchema,
);

export class Writes {
  readonly #once = new Once<Stamp>();

  constructor(
    private readonly context: Context,
    private readonly parts: Layers & { committer: Committer; fogBuckets: FogBuckets },
  ) {
    const { buckets, committer, shipments } = parts;
    context.peers.handle(WRITE, ({ request, bucket, id, object, condition }, from) =>
      this.#once.run(from, request, async () => {
        await buckets.merge(bucket);
        if (!object) return committer.write(id, { condition });
        this.#requireAllowed(id);
        const { content, release } = await shipments.unload(from, object.cargo);
        return committer
          .write(id, { object: { attributes: object.attributes, content }, condition })
          .finally(release);
      }),
    );
    context.peers.handle(RETAG, ({ request, bucket, id, floor, tags }, from) =>
      this.#once.run(from, request, async () => {
        await buckets.merge(bucket);
        const stamp = await committer.retag(id, floor, tags);
        if (!stamp) throw new FogError('unavailable', `${context.site} no longer holds a sound copy`);
        return stamp;
      }),
    );
  }

  /** Throws if this site could not now take an object of this size. */
  async requireAcceptable(id: string, sizeBytes: number | undefined): Promise<BucketRow> {
    this.#requireAllowed(id);
    const bucket = await this.#bucket(id);
    if (this.#isHere(bucket)) await this.parts.committer.requireAcceptable(id, bucket, sizeBytes);
    return bucket;
  }

  async put(id: string, upload: Upload, condition: Condition | undefined): Promise<Stamp> {
    const bucket = await this.requireAcceptable(id, upload.sizeBytes);
    if (!this.#isHere(bucket)) return this.#putAtHome(bucket, id, upload, condition);
    const { content, release } = await this.context.contents.stage(upload.body);
    try {
      return await this.parts.committer.write(id, {
        object: { attributes: upload.describe(), content },
        condition,
      });
    } finally {
      release();
    }
  }

  /** Makes an object of content that is already on this site's disk. The caller holds the content. */
  async assemble(id: string, write: Write & { object: object }): Promise<Stamp> {
    const { contents, tables } = this.context;
    const { object, condition, within } = write;
    const bucket = await this.requireAcceptable(id, undefined);
    if (this.#isHere(bucket)) return this.parts.committer.write(id, write);
    const upload = { body: contents.read(object.content), describe: () => object.attributes };
    const stamp = await this.#putAtHome(bucket, id, upload, condition);
    if (within) await tables.transact((tx) => within(tx, stamp.version));
    return stamp;
  }

  /** For a write that is answered a second time. A home elsewhere saw to this before it gave the version. */
  async requireSafe(id: string, version: string): Promise<void> {
    const bucket = await this.#bucket(id);
    if (originOf(version) === this.context.site) await this.parts.committer.requireSafe(id, bucket, version);
  }

  async delete(id: string, condition: Condition | undefined): Promise<Stamp> {
    const bucket = await this.#bucket(id);
    if (this.#isHere(bucket)) return this.parts.committer.write(id, { condition });
    return this.#askHome(bucket, { id, condition }, 0);
  }

  /** `holder` has a copy of the version `floor`, and makes the change unless the bucket has a home. */
  async retag(id: string, holder: string, floor: string, tags: Attributes['tags']): Promise<void> {
    const bucket = await this.#bucket(id);
    const request = { request: randomId(this.context.random), bucket, id, floor, tags };
    await this.parts.ledger.learn(
      id,
      await this.parts.liveness.ask(bucket.home?.site ?? holder, RETAG, request),
    );
  }

  /**
   * Deletes one write, however it has been retagged, and no later one.
   * So any site may do it, whatever it has yet to hear.
   */
  async expire(id: string, version: string): Promise<void> {
    const { hlc, site, clock } = this.context;
    hlc.observe(tickOf(version));
    await this.parts.ledger.learn(id, tombstone(expiredVersion(version, hlc.tick(), site), clock.wallMs()), {
      announce: true,
    });
  }

  #putAtHome(
    bucket: BucketRow,
    id: string,
    { body, describe }: Upload,
    condition: Condition | undefined,
  ): Promise<Stamp> {
    return this.parts.shipments.send(bucket.home?.site as string, body, (cargo) =>
      this.#askHome(
        bucket,
        { id, condition, object: { attributes: describe(), cargo } },
        'sizeBytes' in cargo ? cargo.sizeBytes : 0,
      ),
    );
  }

  async #askHome(
    bucket: BucketRow,
    write: Omit<z.infer<typeof writeSchema>, 'request' | 'bucket'>,
    sizeBytes: number,
  ): Promise<Stamp> {
    const { liveness, ledger, holder } = this.parts;
    await holder.requireServing();
    const request = { ...write, bucket, request: randomId(this.context.random) };
    // The home may have to place the object before it answers.
    const stamp = await liveness.ask(bucket.home?.site as string, WRITE, request, waitForBytesMs(sizeBytes));
    await ledger.learn(write.id, stamp);
    return stamp;
  }

  /** A deletion that found the bucket in use may have reopened it without this site hearing. */
  async #bucket(id: string): Promise<BucketRow> {
    const bucket = await requireBucket(this.context.tables, id);
    if (bucket.state === 'live') return bucket;
    await this.parts.fogBuckets.refresh();
    return requireBucket(this.context.tables, id);
  }

  #isHere({ home }: BucketRow): boolean {
    return home === undefined || home.site === this.context.site;
  }

  #requireAllowed(id: string): void {
    const { view, site } = this.context;
    if (view.allows(bucketNameOf(id), site)) return;
    throw new FogError('site-not-allowed', `the allowedSites of ${bucketNameOf(id)} leave out ${site}`);
  }
}
