// Carries spiral walkers from site to site, and tells them which of the objects that they seek are here.
import * as z from 'zod';
import type { Context } from '../../location/context.ts';
import type { Liveness } from '../../location/liveness.ts';
import { objectHash } from '../../location/names.ts';
import { NAMES } from '../../location/records.ts';
import { identityOf } from '../../location/state.ts';
import { method } from '../../peer/peers.ts';
import { meshOf } from '../../resources/next-mesh.ts';
import { within } from '../../runtime/clock.ts';
import { FogError } from '../../runtime/errors.ts';
import { evictOldest } from '../../runtime/eviction.ts';
import { randomId } from '../../runtime/random.ts';
import { ENTRIES } from '../../store/entries.ts';
import type { Mesh } from '../../topology/mesh.ts';
import {
  type Errand,
  type Held,
  Homecoming,
  isHome,
  launch,
  NOTHING,
  step,
  type Visit,
  type Walker,
  walkMesh,
} from './spiral.ts';

const SLACK_MS = 3_000;
const WORK_AT_A_SITE_MS = 50;
const REMEMBERED_HOPS = 4_096;

const names = z.array(z.string());
const edge = z.tuple([z.string(), z.string()]);
const errandSchema = z.object({ radius: z.number().int(), sought: names, thorough: z.boolean() });
const heldSchema = z.object({ pinned: names, cached: names });
const visitsSchema = z.array(heldSchema.extend({ node: z.string(), hops: z.number().int() }));

const hopSchema = z.object({
  ticket: z.string(),
  epoch: z.number(),
  /** Counts the walker's hops. */
  serial: z.number().int(),
  walker: errandSchema.extend({
    name: z.string(),
    rings: z.array(names),
    route: names,
    unvisited: names,
    arcs: z.array(z.object({ from: edge, to: edge, nodes: names })),
    visits: visitsSchema,
    spawned: names,
    returning: z.boolean(),
  }),
});

type Envelope = Omit<z.infer<typeof hopSchema>, 'walker'>;

const HOP = method('spiral.hop', hopSchema, z.void(), 'bulk');
/** Has the receiver walk around itself. */
const SCOUT = method('spiral.scout', errandSchema, visitsSchema, 'bulk');
const HOLDINGS = method('spiral.holdings', names, heldSchema, 'bulk');

/** How walkers name a version of an object. A key may be long, so they carry its hash. */
export function tagOf(id: string, version: string): string {
  return `${objectHash(id)}/${version}`;
}

export class Walks {
  /** The replicas here that walkers must not count on, by tag. */
  readonly leaving = new Set<string>();
  readonly #waiting = new Map<string, (walker: Walker<string>) => void>();
  /** A message may be repeated, and a repeated walker would be repeated again at later hops. */
  readonly #seen = new Set<string>();

  constructor(
    private readonly context: Context,
    private readonly liveness: Liveness,
  ) {
    const { peers } = context;
    peers.handle(SCOUT, (errand) => (context.shared ? this.#poll(errand) : this.#walk(errand)));
    peers.handle(HOLDINGS, (sought) => this.#held(sought));
    peers.handle(HOP, async ({ walker, ...envelope }) => {
      if (!this.#isNew(`${envelope.ticket}/${walker.name}/${envelope.serial}`)) return;
      const { rings, unvisited, ...rest } = walker;
      await this.#pass(envelope, {
        ...rest,
        rings: rings.map((ring) => new Set(ring)),
        unvisited: new Set(unvisited),
      });
    });
  }

  /** Rejects unless every site within the radius of `source` took part. */
  around(source: string, errand: Errand): Promise<Visit<string>[]> {
    return this.liveness.ask(source, SCOUT, errand, SLACK_MS + this.#limitMs(errand));
  }

  async #walk(errand: Errand): Promise<Visit<string>[]> {
    const { site, clock, random, view } = this.context;
    const ticket = randomId(random);
    const homecoming = new Homecoming(site);
    const home = new Promise<Visit<string>[]>((resolve) =>
      this.#waiting.set(ticket, (walker) => {
        const visits = homecoming.welcome(walker);
        if (visits) resolve(visits);
      }),
    );
    try {
      await this.#pass({ ticket, epoch: view.plan.epoch, serial: 0 }, launch(site, errand));
      const visits = await within(clock, this.#limitMs(errand), home);
      if (!visits) throw new FogError('unavailable', `a walker did not come back to ${site}`);
      return visits;
    } finally {
      this.#waiting.delete(ticket);
    }
  }

  /** A walker could come home to another of this site's nodes, so the site asks around instead. */
  #poll({ radius, sought }: Errand): Promise<Visit<string>[]> {
    const { site, view } = this.context;
    const { visits } = walkMesh(this.#mesh(view.plan.epoch), site, { radius, sought: [], thorough: true });
    return Promise.all(
      visits.map(async (visit) => ({ ...visit, ...(await this.liveness.ask(visit.node, HOLDINGS, sought)) })),
    );
  }

  async #pass(envelope: Envelope, walker: Walker<string>): Promise<void> {
    const { site, peers } = this.context;
    if (isHome(walker)) return this.#waiting.get(envelope.ticket)?.(walker);
    const neighbours = this.#mesh(envelope.epoch).neighbours(site);
    const held = walker.unvisited.has(site) ? await this.#held(walker.sought) : NOTHING;
    for (const [to, { rings, unvisited, ...rest }] of step(walker, site, neighbours, held)) {
      const packed = { ...rest, rings: rings.map((ring) => [...ring]), unvisited: [...unvisited] };
      peers.cast(to, HOP, { ...envelope, serial: envelope.serial + 1, walker: packed });
    }
  }

  /** A walk holds only on one mesh, so it ends at a site that has another plan. */
  #mesh(epoch: number): Mesh<string> {
    const { view, site } = this.context;
    const mesh = meshOf(view.plan);
    if (view.plan.epoch === epoch && mesh?.has(site)) return mesh;
    throw new FogError('unavailable', `${site} is not on the walker's mesh`);
  }

  async #held(sought: string[]): Promise<Held> {
    const { tables } = this.context;
    const held: Held = { pinned: [], cached: [] };
    if ((await identityOf(tables)).reconciling) throw new FogError('unavailable', 'the site is reconciling');
    const lookUp = async (tag: string): Promise<void> => {
      const [hash = '', version] = tag.split('/');
      const id = this.leaving.has(tag) ? undefined : await tables.get(NAMES, hash);
      const entry = id === undefined ? undefined : await tables.get(ENTRIES, id);
      if (entry?.copy && entry.stamp.version === version)
        held[entry.copy.pinned ? 'pinned' : 'cached'].push(tag);
    };
    await Promise.all(sought.map(lookUp));
    return held;
  }

  /** Time to visit, one after another, all that a flat mesh has within the radius. */
  #limitMs({ radius }: Errand): number {
    return SLACK_MS + 3 * radius * (radius + 1) * (this.context.view.reachMs + WORK_AT_A_SITE_MS);
  }

  #isNew(hop: string): boolean {
    if (this.#seen.has(hop)) return false;
    evictOldest(this.#seen.add(hop), REMEMBERED_HOPS);
    return true;
  }
}
