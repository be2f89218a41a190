// A location server's records: for each object, the newest version it has heard of and who holds that version.
// At a bucket's authority they are also the index that listings and conditions read.
import * as z from 'zod';
import type { Redundancy } from '../resources/plan.ts';
import { tickSchema } from '../runtime/hybrid-clock.ts';
import { type FragmentId, isIn } from '../store/shares.ts';
import { type Transaction, table } from '../store/tables.ts';
import { type Stamp, stampSchema, tickOf } from '../store/versions.ts';
import type { Context } from './context.ts';
import { objectHash } from './names.ts';
import { codedSchema, type Notice, type Outbox } from './outbox.ts';

const holderSchema = z.object({
  site: z.string(),
  disk: z.string(),
  tick: tickSchema,
  pinned: z.boolean(),
  coded: codedSchema.optional(),
});

export const recordSchema = z.object({ stamp: stampSchema, holders: z.array(holderSchema) });

export type LocationRecord = z.infer<typeof recordSchema>;

export const RECORDS = table<LocationRecord>('record');

/** From the hash in a DNS name to the object's id. */
export const NAMES = table<string>('name');

export interface Speaker {
  site: string;
  disk: string;
}

export function holderSites(record: LocationRecord | undefined): string[] {
  return record?.holders.map(({ site }) => site) ?? [];
}

/** The holders of a full copy. The others have only fragments. */
export function copySites(record: LocationRecord | undefined): string[] {
  return record?.holders.filter(({ coded }) => !coded || coded.copy).map(({ site }) => site) ?? [];
}

export function pinnedCopies({ holders }: LocationRecord): number {
  return holders.filter(({ pinned, coded }) => (coded ? coded.copy === 'pinned' : pinned)).length;
}

export function fragmentsIn(record: LocationRecord | undefined): (FragmentId & { site: string })[] {
  return (
    record?.holders.flatMap(({ site, coded }) => coded?.fragments.map((each) => ({ site, ...each })) ?? []) ??
    []
  );
}

/** How many different fragments of the code there are. */
export function placesIn(record: LocationRecord, code: Redundancy): number {
  return new Set(
    fragmentsIn(record)
      .filter(isIn(code))
      .map(({ place }) => place),
  ).size;
}

/** Whether what is pinned is enough to read the version. */
export function isKept(record: LocationRecord): boolean {
  return (
    pinnedCopies(record) > 0 || fragmentsIn(record).some(({ code }) => placesIn(record, code) >= code.need)
  );
}

/** Whether a record or an entry is of an object that exists. */
export function isLive(row: { stamp: Stamp } | undefined): boolean {
  return row?.stamp.deleted === false;
}

export function deleteRecord(tx: Transaction, id: string): void {
  tx.delete(RECORDS, id);
  tx.delete(NAMES, objectHash(id));
}

export class Records {
  constructor(
    private readonly context: Context,
    private readonly outbox: Outbox,
  ) {}

  /**
   * Takes in what a site says. A newer version invalidates the holders of the old one.
   * Gives the current stamp if the notice is about an older version.
   */
  async apply(
    tx: Transaction,
    { id, stamp, holding, coded, tick }: Notice,
    speaker: Speaker,
  ): Promise<Stamp | undefined> {
    this.context.hlc.observe(tickOf(stamp.version));
    const record = await tx.get(RECORDS, id);
    if (record && record.stamp.version > stamp.version) return record.stamp;
    if (!record) tx.put(NAMES, objectHash(id), id);

    const sameVersion = record?.stamp.version === stamp.version;
    const others = record?.holders.filter(({ site }) => site !== speaker.site) ?? [];
    if (sameVersion) {
      const known = record.holders.find(({ site }) => site === speaker.site);
      if (known ? known.disk === speaker.disk && known.tick >= tick : !holding) return undefined;
    } else {
      for (const { site } of others) await this.invalidate(tx, site, id, stamp);
    }
    const own = holding
      ? [
          {
            site: speaker.site,
            disk: speaker.disk,
            tick,
            pinned: holding === 'pinned',
            ...(coded && { coded }),
          },
        ]
      : [];
    tx.put(RECORDS, id, { stamp, holders: sameVersion ? [...others, ...own] : own });
    return undefined;
  }

  /** Queues word for `site` that its copy is older than `stamp`. */
  invalidate(tx: Transaction, site: string, id: string, stamp: Stamp): Promise<void> {
    return this.outbox.add(tx, site, 'invalidate', { id, stamp, tick: this.context.hlc.tick() });
  }

  /** Takes in another server's record. */
  async merge(tx: Transaction, id: string, { stamp, holders }: LocationRecord): Promise<void> {
    // With no holder there is no site to speak, and only the version is news.
    if (holders.length === 0)
      await this.apply(tx, { id, stamp, tick: tickOf(stamp.version) }, { site: '', disk: '' });
    for (const holder of holders) {
      const holding = holder.pinned ? 'pinned' : 'cached';
      const current = await this.apply(
        tx,
        { id, stamp, holding, coded: holder.coded, tick: holder.tick },
        holder,
      );
      if (current) await this.invalidate(tx, holder.site, id, current);
    }
  }
}
