// Buckets at any site: reads come from its own table, and changes go to the root.
import * as z from 'zod';
import { BUCKETS, BUCKETS_DIGEST, type BucketRow } from '../location/bucket-table.ts';
import type { Context } from '../location/context.ts';
import type { Location } from '../location/location.ts';
import { method } from '../peer/peers.ts';
import { FogError } from '../runtime/errors.ts';
import { randomId } from '../runtime/random.ts';
import { bucketNameOf } from '../store/versions.ts';
import type { Bucket, Buckets } from './api.ts';
import { ORDER, type Order } from './registrar.ts';

/** Answered only with the root's authority. */
const DIGEST = method('buckets.digest', z.null(), z.number());

export class FogBuckets implements Buckets {
  constructor(
    private readonly context: Context,
    private readonly parts: Location,
  ) {
    context.peers.handle(DIGEST, () =>
      parts.authority.vouch(undefined, () => context.tables.counter(BUCKETS_DIGEST)),
    );
  }

  async get(name: string): Promise<Bucket> {
    const { tables, view } = this.context;
    let row = await tables.get(BUCKETS, name);
    if (!row || row.state === 'deleted') {
      await this.refresh();
      row = await tables.get(BUCKETS, name);
    }
    if (row && row.state !== 'deleted') return this.#describe(row);
    if (view.declared(name)) throw new FogError('unavailable', `the bucket ${name} is still being created`);
    throw new FogError('no-such-bucket', `there is no bucket named ${name}`);
  }

  async list(): Promise<Bucket[]> {
    await this.refresh();
    return this.known();
  }

  async known(): Promise<Bucket[]> {
    return (await this.parts.buckets.existing()).map((row) => this.#describe(row));
  }

  async create(name: string, options: { owner: string; home?: string | undefined }): Promise<Bucket> {
    return this.#describe(await this.#order({ kind: 'create', name, ...options }));
  }

  async delete(name: string): Promise<void> {
    await this.#order({ kind: 'delete', id: (await this.get(name)).id });
  }

  async configure(name: string, setting: string, value: string | undefined): Promise<void> {
    await this.#order({ kind: 'configure', id: (await this.get(name)).id, setting, value });
  }

  /** Brings this site's table up to the root's. */
  async refresh(): Promise<void> {
    const { view, tables } = this.context;
    const digest = await this.parts.liveness.ask(view.plan.root, DIGEST, null);
    if (digest !== (await tables.counter(BUCKETS_DIGEST))) await this.parts.buckets.pull(view.plan.root);
  }

  async #order(order: Order): Promise<BucketRow> {
    const { view, random } = this.context;
    const row = await this.parts.liveness.ask(view.plan.root, ORDER, { request: randomId(random), order });
    await this.parts.buckets.merge(row);
    return row;
  }

  #describe({ id, home, owner, createdMs, settings }: BucketRow): Bucket {
    const name = bucketNameOf(id);
    const declared = this.context.view.declared(name);
    return { name, id, home: home?.site, owner, createdMs, settings: Object.fromEntries(settings), declared };
  }
}
