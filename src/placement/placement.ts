// Puts the parts of the placement layer together. `Repair`, `Survey` and `Moves` find the objects that need work,
// `Placer` does it for one, and `Offers` and `Shares` carry copies and fragments. `policy.ts` has the rule that keeps
// it safe.
import type { Context } from '../location/context.ts';
import type { Location } from '../location/location.ts';
import { type Allowance, siteAllowance } from '../location/pipeline.ts';
import type { Version } from '../location/transfer.ts';
import type { Manifest } from '../store/shares.ts';
import { Cache } from './cache.ts';
import { Drain } from './drain.ts';
import { Assembly } from './erasure/assembly.ts';
import { Disperser } from './erasure/disperser.ts';
import { Pieces } from './erasure/pieces.ts';
import { Rebuilds } from './erasure/rebuilds.ts';
import { Shares } from './erasure/shares.ts';
import { Moves } from './moves.ts';
import { Offers } from './offers.ts';
import { Orphans } from './orphans.ts';
import { Placer } from './placer.ts';
import { Agents } from './policies.ts';
import { Quota } from './quota.ts';
import { Repair } from './repair.ts';
import { Retention } from './retention.ts';
import { Scrub } from './scrub.ts';
import { Shipments } from './shipments.ts';
import { Survey } from './survey.ts';

/** The location layer, and the placement layer on top of it. */
export interface Layers extends Location {
  agents: Agents;
  allowance: Allowance;
  assemble(version: Version & { retained?: boolean }, manifest: Manifest): Assembly;
  shipments: Shipments;
  quota: Quota;
  offers: Offers;
  placer: Placer;
  moves: Moves;
  repair: Repair;
  retention: Retention;
  orphans: Orphans;
  scrub: Scrub;
  cache: Cache;
  drain: Drain;
}

export function startPlacement(context: Context, location: Location): Layers {
  const allowance = siteAllowance();
  const shipments = new Shipments(context, { ...location, allowance });
  const quota = new Quota(context);
  const assemble: Layers['assemble'] = (...what) =>
    new Assembly(context, { ...location, allowance }, ...what);
  const pieces = new Pieces(context, location);
  const rebuilds = new Rebuilds(context, { ...location, allowance });
  const scrub = new Scrub(context, { ...location, allowance, assemble, pieces });
  const offers = new Offers(context, { ...location, shipments, quota, rebuilds, scrub });
  const shares = new Shares(context, { ...location, shipments, quota, rebuilds, pieces });
  const agents = new Agents(context);
  const disperser = new Disperser(context, { ...location, shares });
  const placer = new Placer(context, { ...location, offers, disperser, rebuilds, agents });
  const moves = new Moves(context, { ...location, placer });
  const repair = new Repair(context, { ...location, placer });
  new Survey(context, { ...location, placer, moves, repair });
  const layers: Layers = {
    ...location,
    agents,
    allowance,
    assemble,
    moves,
    shipments,
    quota,
    offers,
    placer,
    repair,
    retention: new Retention(context, { ...location, allowance }),
    orphans: new Orphans(context, { ...location, repair, scrub }),
    scrub,
    cache: new Cache(context, location),
    drain: new Drain(context, location),
  };
  agents.start(layers);
  return layers;
}
