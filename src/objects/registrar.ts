// The root's part in the table of buckets: it makes every row, and reports a change only once a majority has it.
import * as z from 'zod';
import {
  BUCKETS,
  type BucketRow,
  bucketRowSchema,
  requireBucket,
  rowVersion,
  tickOfRow,
} from '../location/bucket-table.ts';
import type { Context } from '../location/context.ts';
import type { Location } from '../location/location.ts';
import { isLive, RECORDS } from '../location/records.ts';
import { method } from '../peer/peers.ts';
import { KeyedLock, succeeding } from '../runtime/concurrency.ts';
import { FogError } from '../runtime/errors.ts';
import { FIRST_TICK } from '../runtime/hybrid-clock.ts';
import { bucketIdSchema, bucketNameOf } from '../store/versions.ts';
import { Once } from './once.ts';

const MAX_BUCKETS = 1_000;
const MAX_SETTINGS_BYTES = 256 * 1024;

const orderSchema = z.discriminatedUnion('kind', [
  z.object({
    kind: z.literal('create'),
    name: z.string().regex(/^[^/:]{1,63}$/),
    owner: z.string().optional(),
    home: z.string().optional(),
  }),
  z.object({ kind: z.literal('delete'), id: bucketIdSchema }),
  z.object({
    kind: z.literal('configure'),
    id: bucketIdSchema,
    setting: z.string(),
    value: z.string().optional(),
  }),
]);

export type Order = z.infer<typeof orderSchema>;

export const ORDER = method(
  'buckets.order',
  z.object({ request: z.string(), order: orderSchema }),
  bucketRowSchema,
);
const ADOPT_ROW = method('buckets.adopt', bucketRowSchema, z.void());
/** Answered by the bucket's authority. */
const IS_EMPTY = method('buckets.is-empty', bucketRowSchema, z.boolean());

/** Given the current row and the next version, gives the next row. */
type Revision = (row: BucketRow | undefined, version: string) => Omit<BucketRow, 'version'>;

export class Registrar {
  readonly #lock = new KeyedLock();
  readonly #once = new Once<BucketRow>();

  constructor(
    private readonly context: Context,
    private readonly parts: Location,
  ) {
    const { peers } = context;
    peers.handle(ORDER, ({ request, order }, from) =>
      this.#once.run(from, request, () => this.carryOut(order)),
    );
    peers.handle(ADOPT_ROW, (row) => parts.buckets.merge(row));
    peers.handle(IS_EMPTY, async (row) => {
      await parts.buckets.merge(row);
      return parts.authority.vouch(row.id, async () => {
        for await (const [, record] of context.tables.rows(RECORDS, `${row.id}/`))
          if (isLive(record)) return false;
        return true;
      });
    });
  }

  carryOut(order: Order): Promise<BucketRow> {
    return this.#lock.run(order.kind === 'create' ? order.name : bucketNameOf(order.id), async () => {
      await this.parts.authority.require();
      if (order.kind === 'create') return this.#create(order);
      const row = await requireBucket(this.context.tables, order.id);
      if (order.kind === 'delete') return this.#delete(row);
      const settings = row.settings.filter(([name]) => name !== order.setting);
      if (order.value !== undefined) settings.push([order.setting, order.value]);
      if (Buffer.byteLength(settings.flat().join('')) > MAX_SETTINGS_BYTES) {
        throw new FogError(
          'quota-exceeded',
          `a bucket's settings may take at most ${MAX_SETTINGS_BYTES} bytes`,
        );
      }
      return this.#amend(row, () => ({ settings }));
    });
  }

  /** Changes a row, unless it has changed since it was read. */
  amend(row: BucketRow, change: (version: string) => Partial<BucketRow>): Promise<BucketRow> {
    return this.#lock.run(bucketNameOf(row.id), () => this.#amend(row, change));
  }

  async #create({ name, owner, home }: Order & { kind: 'create' }): Promise<BucketRow> {
    const { view, clock } = this.context;
    const declared = view.declared(name);
    if (declared && owner !== undefined) throw new FogError('bucket-exists', `a FogBucket declares ${name}`);
    if (home !== undefined && !view.isStaying(home)) {
      throw new FogError('no-such-site', `there is no site named ${home} that can be a home`);
    }
    if ((await this.parts.buckets.existing()).length >= MAX_BUCKETS) {
      throw new FogError('quota-exceeded', `a fog may have at most ${MAX_BUCKETS} buckets`);
    }
    const disks = await this.parts.disks.all();
    return this.#publish(name, (row, version) => {
      if (row && row.state !== 'deleted') throw new FogError('bucket-exists', `the bucket ${name} exists`);
      const homing =
        home === undefined ? undefined : { site: home, since: version, disk: disks.get(home) ?? '' };
      // A root that loses its majority here may be followed by one that creates the declared bucket again. They
      // must agree on its generation, or the writes that it took in between would go with the first.
      const generation = declared ? (row?.version ?? rowVersion(0, FIRST_TICK)) : version;
      return {
        id: `${name}:${generation}`,
        state: 'live',
        home: homing,
        owner,
        createdMs: clock.wallMs(),
        settings: [],
      };
    });
  }

  /** Closing the bucket first means that no site can be holding a write that the check for emptiness misses. */
  async #delete(row: BucketRow): Promise<BucketRow> {
    const name = bucketNameOf(row.id);
    if (this.context.view.declared(name))
      throw new FogError('bucket-declared', `a FogBucket declares ${name}: delete that first`);
    const { liveness, takeover } = this.parts;
    const writers = this.#writers(row);
    const silent = writers.filter((site) => !liveness.isReachable(site));
    // The deletes that emptied the bucket may still be in an outbox.
    const reachable = row.home ? [] : writers.filter((site) => !silent.includes(site));
    await succeeding(reachable, (site) => takeover.catchUp(site, `${row.id}/`));
    await this.#requireEmpty(row);
    if (silent.length > 0)
      throw new FogError(
        'unavailable',
        `${silent.join(', ')} cannot be reached, and may hold objects in ${name}`,
      );
    const closing = await this.#amend(row, () => ({ state: 'closing' }));
    try {
      const drain = async (site: string): Promise<void> => {
        await liveness.ask(site, ADOPT_ROW, closing);
        if (!row.home) await takeover.catchUp(site, `${row.id}/`);
      };
      await Promise.all(writers.map(drain));
      await this.#requireEmpty(closing);
    } catch (error) {
      await this.#amend(closing, () => ({ state: 'live' }));
      throw error;
    }
    return this.#amend(closing, () => ({ state: 'deleted', settings: [] }));
  }

  /** The other sites that can have taken a write. */
  #writers({ home }: BucketRow): string[] {
    const { view } = this.context;
    if (home) return [home.site];
    return view.others.filter((site) => view.voters.includes(site) || this.parts.heartbeats.lastFrom(site));
  }

  async #requireEmpty(row: BucketRow): Promise<void> {
    if (await this.parts.liveness.ask(row.home?.site ?? this.context.site, IS_EMPTY, row)) return;
    throw new FogError('bucket-not-empty', `the bucket ${bucketNameOf(row.id)} is not empty`);
  }

  #amend(seen: BucketRow, change: (version: string) => Partial<BucketRow>): Promise<BucketRow> {
    return this.#publish(bucketNameOf(seen.id), (row, version) => {
      if (row?.version !== seen.version)
        throw new FogError('overloaded', 'the bucket was changed at the same time');
      return { ...row, ...change(version) };
    });
  }

  async #publish(name: string, revise: Revision): Promise<BucketRow> {
    const { tables, hlc, site } = this.context;
    const { authority, buckets, liveness } = this.parts;
    return authority.vouch(undefined, async () => {
      const { view } = this.context;
      const row = await tables.transact(async (tx) => {
        const before = await tx.get(BUCKETS, name);
        if (before) hlc.observe(tickOfRow(before.version));
        const version = rowVersion(view.plan.term, hlc.tick());
        const row = { ...revise(before, version), version };
        await buckets.put(tx, row);
        return row;
      });
      const reachable = view.others.filter((other) => liveness.isReachable(other));
      const told = await succeeding(reachable, (other) =>
        liveness.ask(other, ADOPT_ROW, row, liveness.patienceMs(other) + 1_000),
      );
      if (!view.isMajority([site, ...told]))
        throw new FogError('unavailable', 'too few sites can be reached to change a bucket');
      return row;
    });
  }
}
