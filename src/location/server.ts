// The location server: says who holds an object, and passes forwarded reads on towards a holder.
import * as z from 'zod';
import { method } from '../peer/peers.ts';
import { orUndefined } from '../runtime/concurrency.ts';
import { tickSchema } from '../runtime/hybrid-clock.ts';
import { bucketIdOf, objectIdSchema, stampSchema } from '../store/versions.ts';
import { type Authority, authoritySite } from './authority.ts';
import { bucketOf } from './bucket-table.ts';
import type { Context } from './context.ts';
import type { Hint } from './hints.ts';
import { type Holder, offerSchema, wantSchema } from './holder.ts';
import type { Liveness } from './liveness.ts';
import { parseDnsName } from './names.ts';
import {
  copySites,
  holderSites,
  isLive,
  type LocationRecord,
  NAMES,
  RECORDS,
  recordSchema,
} from './records.ts';
import { progressOf } from './state.ts';

/** Ends a request that sites with different trees would pass round in a circle. */
const MAX_HOPS = 64;

const findSchema = wantSchema.extend({
  reader: z.string(),
  ticket: z.string(),
  hops: z.number().int(),
  /** A server has chosen the receiver as the holder, so the request climbs no further. */
  last: z.boolean(),
});

export type Find = z.infer<typeof findSchema>;

const answerSchema = z.object({
  ticket: z.string(),
  hops: z.number().int(),
  offer: offerSchema.optional(),
  /** The authority's word that there is no such object. With neither this nor an offer, the request failed. */
  absent: z.object({ tombstone: stampSchema.optional() }).optional(),
});

export type Answer = z.infer<typeof answerSchema>;

const FIND = method('find', findSchema, z.void());
export const ANSWER = method('answer', answerSchema, z.void());

/** With `vouch`, an answer that no site holds the object comes from the authority or not at all. */
export const LOCATE = method(
  'locate',
  z.object({ id: objectIdSchema, vouch: z.boolean() }),
  z.object({ record: recordSchema.optional(), horizon: tickSchema.optional(), epoch: z.number().optional() }),
);

/** The same as DNS says, for a site that wants to show a lookup's path. */
export const HINT = method('hint', z.string(), z.array(z.string()));

export class LocationServer {
  constructor(
    private readonly context: Context,
    private readonly parts: { liveness: Liveness; holder: Holder; authority: Authority },
  ) {
    context.peers.handle(FIND, (find) => this.forward(find));
    context.peers.handle(HINT, async (name) => (await this.hint(name))?.holders ?? []);
    context.peers.handle(LOCATE, async ({ id, vouch }) => {
      const read = (): Promise<LocationRecord | undefined> => context.tables.get(RECORDS, id);
      const record = await read();
      if (!vouch || holderSites(record).length > 0) return { record, epoch: context.view.plan.epoch };
      // The reader may not yet know how far this server has forgotten deletes.
      return {
        record: await parts.authority.vouch(bucketIdOf(id), read),
        horizon: (await progressOf(context.tables)).horizon,
      };
    });
  }

  /** What DNS says of a name. */
  async hint(name: string): Promise<Hint | undefined> {
    const { tables } = this.context;
    const parsed = parseDnsName(name);
    if (!parsed) return undefined;
    const id = await tables.get(NAMES, parsed.hash);
    const record = id === undefined ? undefined : await tables.get(RECORDS, id);
    const holders = this.#holdersBelow(record, parsed.home);
    return holders.length > 0
      ? { holders, version: isLive(record) ? record?.stamp.version : undefined }
      : undefined;
  }

  /** One step of a forwarded read: answer the reader, send it to a holder below, or send it up. */
  async forward(find: Find): Promise<void> {
    const { site, peers, view, tables } = this.context;
    const { id, reader, ticket, hops } = find;
    const answer = (fields: Partial<Answer>): void => peers.cast(reader, ANSWER, { ticket, hops, ...fields });
    const [record, bucket] = await Promise.all([tables.get(RECORDS, id), bucketOf(tables, id)]);
    const floor = record && record.stamp.version > find.floor ? record.stamp.version : find.floor;
    const offer = reader === site ? undefined : await this.parts.holder.offer({ ...find, floor });
    if (offer && !offer.manifest) return answer({ offer });
    const current = record?.stamp.version === floor ? record : undefined;
    // A full copy answers in one step, where fragments take two.
    const isCoded = !find.last && current?.holders.some(({ coded }) => coded);
    const copy =
      isCoded &&
      this.#bestFor(
        reader,
        copySites(current).filter((name) => view.covers(name)),
      );
    if (copy) return peers.cast(copy, FIND, { ...find, floor, last: true });
    if (offer) return answer({ offer });
    if (!bucket) return answer({});
    if (authoritySite(this.context, bucket) === site && !isLive(record))
      return answer(await this.#absence(id));
    if (find.last || hops >= MAX_HOPS) return answer({});

    const holder = this.#bestFor(reader, this.#holdersBelow(current, bucket.home?.site));
    if (holder) return peers.cast(holder, FIND, { ...find, floor, last: true });
    const above = view.ancestors.find((ancestor) => this.parts.liveness.isReachable(ancestor));
    return above ? peers.cast(above, FIND, { ...find, floor, hops: hops + 1 }) : answer({});
  }

  async #absence(id: string): Promise<Partial<Answer>> {
    const read = async (): Promise<Partial<Answer>> => {
      const record = await this.context.tables.get(RECORDS, id);
      return isLive(record) ? {} : { absent: { tombstone: record?.stamp } };
    };
    return (await orUndefined(this.parts.authority.vouch(bucketIdOf(id), read))) ?? {};
  }

  /** The holders in this server's subtree. A home there is one by its wildcard, with or without a record. */
  #holdersBelow(record: LocationRecord | undefined, home: string | undefined): string[] {
    const sites = new Set([...holderSites(record), ...(home ? [home] : [])]);
    return [...sites].filter((site) => this.context.view.covers(site));
  }

  /** The holder through which the request reaches the reader soonest. */
  #bestFor(reader: string, holders: string[]): string | undefined {
    const { site, view } = this.context;
    const detourMs = (holder: string): number => view.rttMs(site, holder) + view.rttMs(reader, holder);
    return holders
      .filter((holder) => holder !== reader && holder !== site && this.parts.liveness.isReachable(holder))
      .sort((a, b) => detourMs(a) - detourMs(b) || view.rttMs(reader, a) - view.rttMs(reader, b))[0];
  }
}
