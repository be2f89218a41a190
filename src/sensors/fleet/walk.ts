// A walk over a type's layer, from an entry point along the branches of its tree. A count takes all branches at
// once and adds up on the way back. A search for some number takes them in turn, and stops when it has enough.
import * as z from 'zod';
import type { Context } from '../../location/context.ts';
import type { Liveness } from '../../location/liveness.ts';
import { method } from '../../peer/peers.ts';
import { drawsOf } from '../../placement/by-name/hash.ts';
import { orUndefined } from '../../runtime/concurrency.ts';
import { randomBelow } from '../../runtime/random.ts';
import { type Item, itemSchema } from './item.ts';
import type { Overlay } from './overlay.ts';
import type { Shelf } from './shelf.ts';

const WALK_MS = 10_000;
/** Each member gives the next this much less time than it has, so a silent one is not blamed on those before it. */
const STEP_MS = 500;
const CHECKSUM_RANGE = 2 ** 32;

const sites = z.array(z.string());

const errandSchema = z.object({
  epoch: z.number(),
  type: z.string(),
  /** Only the items at this site. */
  site: z.string().optional(),
  /** The walk stops once it has this many. */
  enough: z.number().int().positive().optional(),
  /** Whichever holder has an item may give it. Otherwise it is counted by its first holder that is not `without`. */
  anyHolder: z.boolean(),
  /** The members to go round. */
  without: sites,
});

const tallySchema = z.object({
  count: z.number(),
  first: itemSchema.optional(),
  /** Zero over a whole layer if every item's holders agree on where it is. */
  checksum: z.number(),
  visited: sites,
  /** The members that did not answer. */
  failed: sites,
  /** The sites that the members cannot reach in their own cells. */
  silent: sites,
  messages: z.number(),
});

export type Errand = z.infer<typeof errandSchema>;
export type Tally = z.infer<typeof tallySchema>;

interface Stop {
  member: string;
  /** Its neighbour on the side that the walk comes from. */
  via: string | undefined;
  limitMs: number;
}

const VISIT = method(
  'fleet.visit',
  z.object({ errand: errandSchema, via: z.string().optional(), limitMs: z.number() }),
  tallySchema,
);

const NOTHING: Tally = { count: 0, checksum: 0, visited: [], failed: [], silent: [], messages: 0 };

function add(a: Tally, b: Tally): Tally {
  return {
    count: a.count + b.count,
    first: a.first ?? b.first,
    checksum: (a.checksum + b.checksum) % CHECKSUM_RANGE,
    visited: [...a.visited, ...b.visited],
    failed: [...a.failed, ...b.failed],
    silent: [...a.silent, ...b.silent],
    messages: a.messages + b.messages,
  };
}

/** The holder that counts an item adds this once for each other holder, and each of those takes it away. */
function fingerprint({ id, site }: Item): number {
  return randomBelow(drawsOf(`${id}\n${site}`), CHECKSUM_RANGE);
}

export class Walk {
  constructor(
    private readonly context: Context,
    private readonly parts: { liveness: Liveness; shelf: Shelf; overlay(): Overlay },
  ) {
    context.peers.handle(VISIT, async ({ errand, via, limitMs }) => {
      parts.shelf.requireEpoch(await parts.shelf.arrangement(), errand.epoch);
      const overlay = parts.overlay();
      const own = this.#lookHere(overlay, errand);
      return this.#branchOut(overlay, errand, own, { member: context.site, via, limitMs: limitMs - STEP_MS });
    });
  }

  async run(overlay: Overlay, errand: Errand): Promise<Tally> {
    const member = overlay.entryPoint(this.context.site, errand.type);
    return member ? this.#visit(overlay, errand, { member, via: undefined, limitMs: WALK_MS }) : NOTHING;
  }

  /** The caller stands in for a member that is silent, and visits that one's neighbours itself. */
  async #visit(overlay: Overlay, errand: Errand, stop: Stop): Promise<Tally> {
    const { member, via, limitMs } = stop;
    if (errand.without.includes(member))
      return this.#branchOut(overlay, errand, Promise.resolve(NOTHING), stop);
    const tally = await orUndefined(
      this.parts.liveness.ask(member, VISIT, { errand, via, limitMs }, limitMs),
    );
    const isRemote = member !== this.context.site;
    if (tally) return { ...tally, messages: tally.messages + (isRemote ? 2 : 0) };
    const failure = { ...NOTHING, failed: [member], messages: isRemote ? 1 : 0 };
    return this.#branchOut(overlay, errand, Promise.resolve(failure), stop);
  }

  async #branchOut(overlay: Overlay, errand: Errand, own: Promise<Tally>, stop: Stop): Promise<Tally> {
    const { enough, type } = errand;
    const next = overlay
      .layer(type)
      .neighbours(stop.member)
      .filter((member) => member !== stop.via);
    const visit = (member: string, rest = errand): Promise<Tally> =>
      this.#visit(overlay, rest, { member, via: stop.member, limitMs: Math.max(STEP_MS, stop.limitMs) });
    if (enough === undefined)
      return (await Promise.all([own, ...next.map((member) => visit(member))])).reduce(add);
    let tally = await own;
    for (const member of overlay.nearestFirst(next, this.context.site))
      if (tally.count < enough)
        tally = add(tally, await visit(member, { ...errand, enough: enough - tally.count }));
    return tally;
  }

  async #lookHere(overlay: Overlay, { type, site, enough, anyHolder, without }: Errand): Promise<Tally> {
    const self = this.context.site;
    const silent = overlay.cellOf(self).filter((other) => !this.parts.liveness.isReachable(other));
    const tally = { ...NOTHING, visited: [self], silent };
    const holdersOf = overlay.holdersIn(type);
    for await (const page of this.parts.shelf.pagesOf(type)) {
      for (const item of page) {
        if (item.removed || (site !== undefined && item.site !== site)) continue;
        const holders = holdersOf(item.id).filter((holder) => !without.includes(holder));
        if (!holders.includes(self)) continue;
        const weight = holders[0] === self ? holders.length - 1 : -1;
        tally.checksum = (tally.checksum + weight * fingerprint(item) + CHECKSUM_RANGE) % CHECKSUM_RANGE;
        if (!anyHolder && holders[0] !== self) continue;
        tally.first ??= item;
        if (++tally.count === enough) return tally;
      }
    }
    return tally;
  }
}
