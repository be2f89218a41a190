// One lookup's state, and the careful way to finish it when the quick one has failed.
import { type Attempt, hedged } from '../runtime/concurrency.ts';
import { FogError } from '../runtime/errors.ts';
import { ENTRIES } from '../store/entries.ts';
import { NO_VERSION, newer, originOf, type Stamp, tickOf } from '../store/versions.ts';
import { authoritySite } from './authority.ts';
import type { BucketRow } from './bucket-table.ts';
import type { Context } from './context.ts';
import { FETCH, type Offer } from './holder.ts';
import type { Liveness } from './liveness.ts';
import { holderSites, isLive, type LocationRecord } from './records.ts';
import { LOCATE } from './server.ts';

export type Found =
  { holder: string; offer: Offer; tombstone?: never } | { holder?: never; tombstone: Stamp | undefined };

export interface Query {
  id: string;
  bucket: BucketRow;
  /** The newest version that this site knows. Nothing older will do. */
  known: Stamp | undefined;
  offset: number | undefined;
  /** The authority has heard of every version from before this tick, and may have forgotten those that were deleted. */
  horizon?: string;
  /** Holders that have already failed this reader. */
  avoid?: readonly string[];
}

/** A holder that has been overtaken sends the reader on; this bounds the chase of a key that keeps changing. */
const MAX_ROUNDS = 4;

export class Search {
  hops = 0;
  /** Rises as other sites report newer versions. */
  #newest: Stamp | undefined;
  #horizon: string;
  /** The latest plan that a server has shown. */
  #epoch = 0;
  /** Set once the authority has answered. */
  #verdict: { record: LocationRecord | undefined } | undefined;
  /** The sites that answered a fetch without a copy. */
  readonly #emptyHanded = new Set<string>();

  constructor(
    private readonly context: Context,
    private readonly liveness: Liveness,
    readonly query: Query,
  ) {
    this.#newest = query.known;
    this.#horizon = query.horizon ?? '';
  }

  get floor(): string {
    return this.#newest?.version ?? NO_VERSION;
  }

  /** The authority says that there is no such object. That settles it, unless we know a write it has yet to hear of. */
  absent(tombstone: Stamp | undefined): Found | undefined {
    this.#newest = newer(this.#newest, tombstone);
    // The authority has heard of any version from before the horizon, so this one was deleted and then forgotten.
    if (this.#newest && tickOf(this.#newest.version) < this.#horizon) return { tombstone: undefined };
    return this.exists ? undefined : { tombstone: this.#newest };
  }

  /** Asks the sites, nearest first, with those that are silent last. */
  fetchFrom(sites: readonly string[]): Promise<Found | undefined> {
    const { view, site } = this.context;
    const others = view.byDistance(
      [...new Set(sites)].filter(
        (name) => name !== site && view.site(name) && !this.query.avoid?.includes(name),
      ),
    );
    const silent = (name: string): number => Number(!this.liveness.isReachable(name));
    const attempts = others
      .sort((a, b) => silent(a) - silent(b))
      .map((holder) => ({ patienceMs: this.liveness.patienceMs(holder), run: () => this.#fetch(holder) }));
    return hedged(this.context.clock, attempts);
  }

  /** Fetches from the holders that the first of the servers to know any can name. */
  async askAtOnce(servers: readonly string[]): Promise<Found | undefined> {
    const attempts = servers.map((server) => ({ patienceMs: 0, run: () => this.#holdersAt(server) }));
    const holders = await hedged(this.context.clock, attempts);
    return holders && this.fetchFrom(holders);
  }

  /** Asks the authority; without it, the tree below the root; and at last every site. */
  async finish(): Promise<Found> {
    const { clock, view, site } = this.context;
    const { root } = view.plan;
    const authority = authoritySite(this.context, this.query.bucket);
    const patienceMs = 2 * this.liveness.patienceMs(authority);
    // One that is known to be silent may have just come back, so it is asked, but not waited for.
    const headStartMs = this.liveness.isReachable(authority) ? patienceMs : 0;
    const stages: Attempt<Found>[] = [
      { patienceMs: headStartMs, run: () => this.#askAuthority(authority) },
      { patienceMs, run: () => this.#askEach([site, ...view.keepers, ...view.childrenOf(root)]) },
      { patienceMs, run: () => this.#askEach(view.others) },
    ];
    for (let round = 0; round < MAX_ROUNDS; round++) {
      const floor = this.floor;
      const found = await hedged(clock, stages);
      if (found) return found;
      if (this.floor === floor) break;
    }
    if (await this.#isLost())
      throw new FogError('lost', 'every site that held this object has lost its data');
    throw new FogError(
      'unavailable',
      this.exists
        ? 'no site that holds this object can be reached'
        : `${authority} cannot be reached to say whether this object exists`,
    );
  }

  /** Whether some site knows a version of the object that is not a tombstone. */
  get exists(): boolean {
    return this.#newest?.deleted === false;
  }

  /** The authority knows no holder of the newest version, and its origin has none to announce. */
  async #isLost(): Promise<boolean> {
    const { site, view, tables } = this.context;
    if (!this.#verdict || !this.exists || this.#current(this.#verdict.record).length > 0) return false;
    const origin = originOf(this.floor);
    // An origin that is not in this site's plan has been removed, or has just joined.
    if (!view.site(origin)) return this.#epoch <= view.plan.epoch;
    if (origin !== site) return this.#emptyHanded.has(origin);
    // This site may have written the version, or a later one, since the search began.
    const entry = await tables.get(ENTRIES, this.query.id);
    return !entry || (!entry.copy && entry.stamp.version <= this.floor);
  }

  async #askAuthority(authority: string): Promise<Found | undefined> {
    const record = await this.#locate(authority, true);
    this.#verdict = { record };
    const absent = isLive(record) ? undefined : this.absent(record?.stamp);
    if (absent) return absent;
    if (this.#newest?.deleted) return { tombstone: this.#newest };
    return this.fetchFrom([...this.#current(record), originOf(this.floor)]);
  }

  #askEach(servers: readonly string[]): Promise<Found | undefined> {
    const reachable = [...new Set(servers)].filter((server) => this.liveness.isReachable(server));
    const asked = new Set<string>();
    const run = async (server: string): Promise<Found | undefined> => {
      const fresh = this.#current(await this.#locate(server, false)).filter((holder) => !asked.has(holder));
      for (const holder of fresh) asked.add(holder);
      return this.fetchFrom(fresh);
    };
    return hedged(
      this.context.clock,
      reachable.map((server) => ({ patienceMs: 0, run: () => run(server) })),
    );
  }

  async #holdersAt(server: string): Promise<string[] | undefined> {
    const home = this.query.bucket.home?.site;
    const holders = [...this.#current(await this.#locate(server, false)), ...(home ? [home] : [])];
    return holders.length > 0 ? holders : undefined;
  }

  async #locate(server: string, vouch: boolean): Promise<LocationRecord | undefined> {
    if (server !== this.context.site) this.hops++;
    const {
      record,
      horizon = '',
      epoch = 0,
    } = await this.liveness.ask(server, LOCATE, { id: this.query.id, vouch });
    this.#epoch = Math.max(this.#epoch, epoch);
    if (horizon > this.#horizon) this.#horizon = horizon;
    this.#newest = newer(this.#newest, record?.stamp);
    return record;
  }

  async #fetch(holder: string): Promise<Found | undefined> {
    const { id, offset } = this.query;
    const { offer, known } = await this.liveness.ask(holder, FETCH, { id, floor: this.floor, offset });
    this.#newest = newer(this.#newest, known);
    if (!offer) this.#emptyHanded.add(holder);
    return offer && { holder, offer };
  }

  /** The record's holders, unless it is of an older version than this search knows. */
  #current(record: LocationRecord | undefined): string[] {
    return record?.stamp.version === this.floor ? holderSites(record) : [];
  }
}
