// Sees to it that every site has a pinned copy within reach. That is the job of an object's best-ranked holder,
// so that after a failure one wave goes out, and not one from every holder.
import * as z from 'zod';
import { bucketOf } from '../../location/bucket-table.ts';
import type { Context } from '../../location/context.ts';
import type { Change } from '../../location/ledger.ts';
import { method } from '../../peer/peers.ts';
import { orUndefined } from '../../runtime/concurrency.ts';
import { ENTRIES, type Entry } from '../../store/entries.ts';
import { objectIdSchema } from '../../store/versions.ts';
import type { Layers } from '../placement.ts';
import type { Outcome } from '../placer.ts';
import { pinsNewCopy, placementOf, ranking } from '../policy.ts';
import { graphOf } from './site-graph.ts';
import type { Response, Waves } from './waves.ts';

/** Says that no site depends on the receiver's copy. */
const RELEASE = method('distance.release', objectIdSchema, z.void());

export class Coverage {
  constructor(
    private readonly context: Context,
    private readonly parts: Layers & { waves: Waves },
  ) {
    context.peers.handle(RELEASE, (id) => parts.placer.release(id));
    parts.ledger.onChange(async (tx, change) => {
      if (this.#takesCharge(change)) await parts.repair.enqueue(tx, change.id, change.after.stamp.version);
    });
  }

  /** `core` are the holders that make up the bucket's minimum, best first. */
  async complete(id: string, core: string[]): Promise<Outcome> {
    const { tables, view, site } = this.context;
    const { liveness, waves, placer } = this.parts;
    const [bucket, entry] = await Promise.all([bucketOf(tables, id), tables.get(ENTRIES, id)]);
    const hops = bucket && placementOf(view, bucket).hops;
    if (core[0] !== site || !bucket || !hops || !entry?.copy?.pinned) return 'placed';
    const { version, sizeBytes } = entry.stamp;
    const graph = graphOf(view.plan);
    // A site with no links yet is left to the survey that its first link causes.
    const linked = graph.hopsFrom(site);
    const sites = ranking(view, bucket, version).filter((name) => linked.has(name));
    const inReach = sites.filter((name) => liveness.isReachable(name));
    const hinted = entry.copy.placed?.filter((name) => sites.includes(name)) ?? [];

    const unserved = graph.uncovered(sites, core, hops);
    if (unserved.length === 0 && hinted.every((name) => core.includes(name))) return 'placed';
    // As with any policy, a silent site is waited for until the plan has it as down.
    if (inReach.length < sites.length && graph.uncovered(inReach, hinted, hops).length === 0) return 'unsure';

    const responses = await waves.send({ id, version, sizeBytes, isNew: hinted.length <= core.length }, hops);
    const saying = (says: Response['says']): string[] =>
      responses
        .filter((response) => response.says === says && !core.includes(response.site))
        .sort((a, b) => a.occupancy - b.occupancy)
        .map((response) => response.site);
    const holders = saying('holds');
    // Sites that decide at the same moment do not hear each other. Of those, the fullest are spared.
    const needed = graph.needed(sites, core, [...new Set([...holders, ...saying('stores')])], hops);
    const kept = [...core, ...needed.filter((name) => holders.includes(name))];
    const wanted = needed.filter((name) => !holders.includes(name));
    const pinned = [...kept, ...(await this.#offer(id, entry, wanted, [...core, ...needed]))];
    await placer.remember(id, version, pinned);

    const full = saying('full');
    if (graph.uncovered(sites, pinned, hops).some((name) => !full.includes(name))) return 'unsure';
    for (const name of holders) if (!pinned.includes(name)) this.context.peers.cast(name, RELEASE, id);
    return 'placed';
  }

  /** Gives the sites that took a copy. */
  async #offer(id: string, entry: Entry, sites: string[], placed: string[]): Promise<string[]> {
    const { offers } = this.parts;
    const replies = await Promise.all(
      sites.map((to) => orUndefined(offers.make(to, id, entry, placed, false))),
    );
    return sites.filter((_, index) => replies[index]?.era);
  }

  /** Whether this site has just been given a copy, and ranks before all the holders that it was told of. */
  #takesCharge(change: Change): boolean {
    const { view, site } = this.context;
    const { bucket, after } = change;
    if (!pinsNewCopy(change) || placementOf(view, bucket).policy !== 'distance') return false;
    const holders = after.copy?.placed ?? [];
    return ranking(view, bucket, after.stamp.version).find((name) => holders.includes(name)) === site;
  }
}
