// Makes a write at this site, which is the bucket's home or, for a global bucket, any site.
import { type BucketRow, requireBucket } from '../location/bucket-table.ts';
import { hasWholeIndex } from '../location/completeness.ts';
import type { Context } from '../location/context.ts';
import type { Next } from '../location/ledger.ts';
import { RECORDS } from '../location/records.ts';
import { identityOf } from '../location/state.ts';
import type { Layers } from '../placement/placement.ts';
import { candidates, placementOf } from '../placement/policy.ts';
import { sleep } from '../runtime/clock.ts';
import { FogError } from '../runtime/errors.ts';
import type { Attributes } from '../store/attributes.ts';
import { type Content, sizeOf } from '../store/content.ts';
import type { Staged } from '../store/contents.ts';
import { DAMAGED, type Entry } from '../store/entries.ts';
import { manifestOf } from '../store/shares.ts';
import type { Transaction } from '../store/tables.ts';
import { bucketNameOf, revise, type Stamp, tickOf, tombstone, versionAt } from '../store/versions.ts';
import type { Condition } from './api.ts';
import type { Arbiter } from './arbiter.ts';
import { isConditional, requireCondition } from './conditions.ts';

/** How often a write that was overtaken asks whether its successor has been placed. */
const SUCCESSOR_POLLS = 10;

export interface Write {
  /** Absent for a delete. */
  object?: { attributes: Attributes; content: Content } | undefined;
  condition?: Condition | undefined;
  /** The content already counts against the quota here, as the parts of an upload do. */
  counted?: boolean;
  /** Runs in the transaction that stores the object, before that claims the content's files. */
  within?: ((tx: Transaction, version: string) => Promise<void>) | undefined;
}

export class Committer {
  constructor(
    private readonly context: Context,
    private readonly parts: Layers & { arbiter: Arbiter },
  ) {}

  /** Refuses at once what could only fail after its body had been read. */
  async requireAcceptable(id: string, bucket: BucketRow, sizeBytes: number | undefined): Promise<void> {
    const { view, contents } = this.context;
    this.#requireWritable(bucket);
    await this.parts.holder.requireServing();
    const { copies, acknowledge } = placementOf(view, bucket);
    if (acknowledge === 'placed') {
      const inReach = candidates(view, bucket).filter((site) => this.parts.liveness.isReachable(site));
      if (inReach.length < copies) throw tooFewSites(bucket, copies);
    }
    if (sizeBytes !== undefined)
      await this.parts.quota.admit(id, sizeBytes, () => contents.requireRoom(sizeBytes));
  }

  async write(id: string, write: Write): Promise<Stamp> {
    const { tables } = this.context;
    const { quota, arbiter, authority } = this.parts;
    const { object, condition } = write;
    const bucket = await requireBucket(tables, id);
    await this.requireAcceptable(id, bucket, undefined);
    if (this.#needsIndex(bucket, condition)) await authority.require(bucket.id);
    const stamp = await quota.admit(id, object && !write.counted ? sizeOf(object.content) : 0, () =>
      !bucket.home && isConditional(condition)
        ? arbiter.conditionally(id, condition, (tick, guard) => this.#commit(id, write, { tick, guard }))
        : this.#commit(id, write),
    );
    await this.requireSafe(id, bucket, stamp.version);
    return stamp;
  }

  /** Gives the version that this site holds new tags. Undefined if it has nothing sound that is new enough. */
  async retag(id: string, floor: string, tags: Attributes['tags']): Promise<Stamp | undefined> {
    const { hlc, site, tables } = this.context;
    const { ledger, holder, quota, scrub } = this.parts;
    const bucket = await requireBucket(tables, id);
    await this.requireAcceptable(id, bucket, undefined);
    const held = await holder.entry(id);
    if (!(await scrub.isFitToPin(id, held))) return undefined;
    const rebuilt = held && !held.copy ? await this.#rebuild(id, bucket, held) : undefined;
    let stamp: Stamp | undefined;
    await quota
      .admit(id, held?.stamp.sizeBytes ?? 0, () =>
        ledger.update(id, async (entry, tx, row) => {
          this.#requireWritable(row);
          stamp = undefined;
          const source = entry?.copy ?? (entry?.stamp.version === held?.stamp.version ? rebuilt : undefined);
          if (!entry || !source || entry.stamp.version < floor) return undefined;
          if ((await tx.get(DAMAGED, id)) === entry.stamp.version) return undefined;
          const { attributes, content } = source;
          stamp = { ...entry.stamp, version: revise(entry.stamp.version, hlc.tick(), site) };
          return { stamp, copy: { attributes: { ...attributes, tags }, content, pinned: true } };
        }),
      )
      .finally(rebuilt?.release);
    if (stamp) await this.requireSafe(id, bucket, stamp.version);
    return stamp;
  }

  /** A full copy from the fragments, if this site has one of them. */
  async #rebuild(
    id: string,
    bucket: BucketRow,
    { stamp, share }: Entry,
  ): Promise<(Staged & { attributes: Attributes }) | undefined> {
    if (!share) return undefined;
    const object = this.parts.assemble({ id, bucket, stamp }, manifestOf(share)).read();
    return { ...(await this.context.contents.stage(object)), attributes: share.attributes };
  }

  async #commit(
    id: string,
    { object, condition, within }: Write,
    reserved?: { tick: string; guard(tx: Transaction): Promise<void> },
  ): Promise<Stamp> {
    const { hlc, site, clock } = this.context;
    let stamp: Stamp | undefined;
    await this.parts.ledger.update(id, async (entry, tx, bucket): Promise<Next | undefined> => {
      this.#requireWritable(bucket);
      const record = await tx.get(RECORDS, id);
      const { reconciling } = await identityOf(tx);
      // A home decides a condition here, and the root by a reservation. The bucket may have changed sort since.
      const undecided = isConditional(condition) && (bucket.home === undefined) === (reserved === undefined);
      if (
        reconciling ||
        undecided ||
        (this.#needsIndex(bucket, condition) && !(await hasWholeIndex(this.context, tx, bucket)))
      ) {
        throw new FogError('unavailable', `${site} is not ready to take the write`);
      }
      if (bucket.home && condition) requireCondition(condition, record?.stamp);
      await reserved?.guard(tx);
      if (record) hlc.observe(tickOf(record.stamp.version));
      const version = versionAt(reserved?.tick ?? hlc.tick(), site);
      const copy = object && { attributes: object.attributes, content: object.content, pinned: true };
      const modifiedMs = clock.wallMs();
      stamp = copy
        ? { version, deleted: false, sizeBytes: sizeOf(copy.content), etag: copy.attributes.etag, modifiedMs }
        : tombstone(version, modifiedMs);
      await within?.(tx, version);
      // A plain write made after the reservation has already replaced this one.
      if (entry && entry.stamp.version > version) return undefined;
      return { stamp, copy, announce: true };
    });
    return stamp as Stamp;
  }

  /** A home that has taken over from another waits for it to stop. A plain write to any other needs no index. */
  #needsIndex({ home }: BucketRow, condition: Condition | undefined): boolean {
    return home !== undefined && (home.former !== undefined || isConditional(condition));
  }

  #requireWritable(bucket: BucketRow): void {
    const { view, site } = this.context;
    const name = bucketNameOf(bucket.id);
    if (bucket.state !== 'live') throw new FogError('unavailable', `the bucket ${name} is being deleted`);
    if ((bucket.home?.site ?? site) !== site)
      throw new FogError('unavailable', `the home of ${name} has moved`);
    if (!view.isStaying(site)) {
      throw new FogError('unavailable', `${site} is being removed, and takes no writes`);
    }
  }

  /** Waits until a version that was written here may be acknowledged. */
  async requireSafe(id: string, bucket: BucketRow, version: string): Promise<void> {
    const { view, clock } = this.context;
    const { copies, acknowledge } = placementOf(view, bucket);
    if (acknowledge === 'disk') return;
    const outcome = await this.parts.placer.placeNow(id, version);
    if (outcome === 'placed') return;
    for (let poll = 0; outcome === 'superseded' && poll < SUCCESSOR_POLLS; poll++) {
      if (await this.parts.retention.isSucceeded(id, version)) return;
      await sleep(clock, this.parts.liveness.patienceMs(view.plan.root));
    }
    throw tooFewSites(bucket, copies);
  }
}

function tooFewSites({ id }: BucketRow, copies: number): FogError {
  return new FogError(
    'unavailable',
    `${bucketNameOf(id)} needs ${copies} sites to take a write, and fewer can`,
  );
}
