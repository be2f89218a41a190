// Retrieval over the site links: a read asks the sites around it, and pins what it had to fetch from too far.
import * as z from 'zod';
import { authoritySite } from '../../location/authority.ts';
import type { Context } from '../../location/context.ts';
import type { Change } from '../../location/ledger.ts';
import type { Found, Search } from '../../location/search.ts';
import { method } from '../../peer/peers.ts';
import { hedged, orUndefined } from '../../runtime/concurrency.ts';
import { randomId } from '../../runtime/random.ts';
import { objectIdSchema } from '../../store/versions.ts';
import type { Layers } from '../placement.ts';
import { mayHold, placementOf, ranking } from '../policy.ts';
import { onward, overLinks, waveSchema } from './links.ts';
import { Reach, Retrieval, type Step } from './retrieval.ts';
import type { Room } from './room.ts';
import { graphOf } from './site-graph.ts';

/** Beyond this, asking the authority costs fewer messages than asking around. */
const MAX_TTL = 8;
const QUERY_MS = 1_000;
const MAX_CORRECTIONS = 1_024;

const frameSchema = z.object({
  id: objectIdSchema,
  /** The oldest version that will do. */
  floor: z.string(),
  query: z.object({ wave: waveSchema, ttl: z.number().int().min(0).max(MAX_TTL) }),
});

type Frame = z.infer<typeof frameSchema>;

/** The reply names the first site found to have a copy. */
const QUERY = method('distance.query', frameSchema, z.string().optional());

export class Nearby {
  readonly #retrieval: Retrieval<string>;
  /** By a bucket's `hops`. */
  readonly #reaches = new Map<number, Reach>();
  /** By object id, the far site that it is being read from. It is pinned once it is in the cache. */
  readonly #corrections = new Map<string, string>();

  constructor(
    private readonly context: Context,
    private readonly parts: Layers & { room: Room },
  ) {
    this.#retrieval = new Retrieval(overLinks(context));
    context.peers.handle(QUERY, (frame, from) => this.#hear(frame, from));
    parts.ledger.onChange((tx, change) => {
      if (change.after.copy && this.#corrections.has(change.id))
        tx.afterCommit(() => context.workers.spawn('corrective copy', () => this.#correct(change)));
    });
  }

  /** Where the paper floods the network after a miss, a site asks the authority, which knows every holder. */
  async find(search: Search): Promise<Found | undefined> {
    const { view, site, clock, random } = this.context;
    const { id, bucket } = search.query;
    const { hops = 1 } = placementOf(view, bucket);
    const reach = this.#reaches.get(hops) ?? new Reach(hops);
    this.#reaches.set(hops, reach);
    const authority = authoritySite(this.context, bucket);
    const askAround = async (): Promise<Found | undefined> => {
      const query = this.#retrieval.begin(randomId(random), Math.min(MAX_TTL, reach.ttl));
      const holder = await this.#pass({ id, floor: search.floor, query }, []);
      return holder ? search.fetchFrom([holder]) : undefined;
    };
    const found = await hedged(clock, [
      { run: askAround, patienceMs: 2 * view.rttMs(site, authority) },
      { run: () => search.askAtOnce([authority]), patienceMs: 0 },
    ]);
    const distance = found?.holder && graphOf(view.plan).hopsFrom(site).get(found.holder);
    if (distance && reach.replied(distance)) {
      if (this.#corrections.size >= MAX_CORRECTIONS) this.#corrections.clear();
      this.#corrections.set(id, found.holder);
    }
    return found;
  }

  async #hear({ id, floor, query }: Frame, from: string): Promise<string | undefined> {
    const entry = await orUndefined(this.parts.holder.entry(id));
    const holds = entry?.copy !== undefined && entry.stamp.version >= floor;
    // A reader is waiting, and a hold period would save no message here.
    const step = await new Promise<Step<string> | undefined>((resolve) => {
      if (!this.#retrieval.hear({ message: query, from, strength: 0 }, holds, 0, resolve)) resolve(undefined);
    });
    if (step?.reply) return this.context.site;
    if (step?.ttl === undefined) return undefined;
    return this.#pass({ id, floor, query: { ...query, ttl: step.ttl } }, step.heardFrom);
  }

  #pass(frame: Frame, heardFrom: readonly string[]): Promise<string | undefined> {
    const { view, clock } = this.context;
    const { liveness } = this.parts;
    const isUp = (site: string): boolean => view.site(site)?.state !== 'down' && liveness.isReachable(site);
    const attempts = onward(this.context, isUp, heardFrom).flatMap(({ site, hops }) => {
      const query = { ...frame.query, ttl: frame.query.ttl - (hops - 1) };
      const run = (): Promise<string | undefined> => liveness.ask(site, QUERY, { ...frame, query }, QUERY_MS);
      return query.ttl < 0 ? [] : [{ run, patienceMs: 0 }];
    });
    return hedged(clock, attempts);
  }

  async #correct({ id, after: { stamp } }: Change): Promise<void> {
    const holder = this.#corrections.get(id);
    this.#corrections.delete(id);
    if (!holder || !(await this.parts.room.standing(id, stamp.sizeBytes)).canMakeRoom) return;
    await this.parts.ledger.update(id, (entry, _, bucket) => {
      const { view, site } = this.context;
      if (entry?.stamp.version !== stamp.version || entry.copy?.pinned !== false) return undefined;
      if (!mayHold(view, bucket, site)) return undefined;
      const placed = [...new Set([...ranking(view, bucket, stamp.version).slice(0, 1), holder, site])];
      return { stamp: entry.stamp, copy: { ...entry.copy, pinned: true, placed } };
    });
  }
}
