// Brings one version to a different fragment at each of as many sites as its code has places.
// The sites chosen for that are the team.
import { everyPlace } from '../../coding/code.ts';
import { fragmentBytes } from '../../coding/stripes.ts';
import type { Context } from '../../location/context.ts';
import { CHUNK_BYTES } from '../../location/holder.ts';
import type { Location } from '../../location/location.ts';
import type { Redundancy } from '../../resources/plan.ts';
import { orUndefined } from '../../runtime/concurrency.ts';
import type { Stamp } from '../../store/versions.ts';
import { type Canvass, lineUp, type Tally } from '../canvass.ts';
import type { Answer, Errand, Question, Shares } from './shares.ts';

/** Another holder may be at the same work. This many rounds may go to that, beyond those that sites fail. */
const SPARE_ROUNDS = 3;

type Held = NonNullable<Answer['held']>;

export interface Dispersal extends Tally {
  /** By place, the first site of the team that holds it. These are the sites that are confirmed. */
  keepers: Map<number, string>;
  /** Whether no site beyond the team, this one aside, can still have a fragment. */
  isTidy: boolean;
}

/** What the sites have answered so far. */
class Findings {
  readonly held = new Map<string, Held | undefined>();
  /** By this site or any other. One that failed to answer may have taken its fragment all the same. */
  readonly asked: Set<string>;
  readonly failed = new Set<string>();
  readonly presumed = new Set<string>();
  newer: Stamp | undefined;
  hopeless = false;

  constructor(known: Set<string>) {
    this.asked = new Set(known);
  }

  get isOver(): boolean {
    return this.newer !== undefined || this.hopeless;
  }

  keepersIn(team: string[]): Map<number, string> {
    const keepers = new Map<number, string>();
    for (const site of team) {
      const place = this.held.get(site)?.place;
      if (place !== undefined && !keepers.has(place)) keepers.set(place, site);
    }
    return keepers;
  }

  /** A missing place for each site that lacks one of its own. Holders that see the same choose the same. */
  errandsFor(team: string[], code: Redundancy): [string, Errand][] {
    const keepers = this.keepersIn(team);
    const missing = everyPlace(code).filter((place) => !keepers.has(place));
    const idle = team.filter((site) => !this.presumed.has(site) && ![...keepers.values()].includes(site));
    return idle.map((site, index) => {
      const twin = this.held.get(site);
      const keeper = twin && keepers.get(twin.place);
      const spare = keeper === undefined ? undefined : { ...(this.held.get(keeper) as Held), keeper };
      return [site, { place: missing[index] as number, spare }];
    });
  }
}

export class Disperser {
  constructor(
    private readonly context: Context,
    private readonly parts: Location & { shares: Shares },
  ) {}

  /** In each round the first sites that have not failed are asked what they hold, and are given what is missing. */
  async canvass(canvass: Canvass, code: Redundancy): Promise<Dispersal> {
    const { liveness, shares, ledger } = this.parts;
    const { id, entry, layout, presume, pace } = canvass;
    const { epoch } = this.context.view.plan;
    const { known, queue } = lineUp(this.context, liveness, canvass);
    const found = new Findings(known);
    const ask = async (site: string, call: () => Promise<Answer>): Promise<void> => {
      const answer = liveness.isReachable(site) ? await orUndefined(call()) : undefined;
      for (const other of answer?.placed ?? []) found.asked.add(other);
      found.newer ??= answer?.newer;
      found.hopeless ||= answer?.hopeless === true;
      if (!answer?.hopeless) found.held.set(site, answer?.held);
      if (answer) return;
      if (presume && known.has(site) && !liveness.isReachable(site)) found.presumed.add(site);
      else found.failed.add(site);
    };
    // Nobody has a fragment of a new object, and to send a small one in vain costs no more than to ask.
    const isFresh =
      known.size === 1 &&
      entry.copy?.pinned &&
      !entry.share &&
      fragmentBytes(code, entry.stamp.sizeBytes) < CHUNK_BYTES;
    let team: string[] = [];
    let isTidy = false;
    const question = (): Question => {
      const placed = [...new Set([...team, ...found.asked])].filter((site) => this.context.view.site(site));
      return { id, stamp: entry.stamp, code, epoch, placed };
    };
    for (let round = 0; !found.isOver && round <= found.failed.size + SPARE_ROUNDS; round++) {
      const chosen = queue.filter((site) => !found.failed.has(site)).slice(0, code.of);
      team = layout.ranked.filter((site) => chosen.includes(site));
      for (const site of team) found.asked.add(site);
      const present = (): string[] => team.filter((site) => !found.presumed.has(site));
      if (round > 0 || !isFresh)
        await Promise.all(present().map((site) => ask(site, () => shares.probe(site, question()))));
      if (found.isOver || team.some((site) => found.failed.has(site))) continue;
      // While a new plan spreads, a site would refuse to give up its spare fragment.
      const errands = found
        .errandsFor(team, code)
        .filter(([site, { spare }]) => !spare || spare.era === found.held.get(site)?.era);
      await Promise.all(
        errands.map(([site, errand]) => ask(site, () => shares.give(site, question(), errand, entry, pace))),
      );
      if (found.keepersIn(team).size < present().length) continue;
      const others = layout.ranked.filter((site) => found.asked.has(site) && !team.includes(site));
      const dismissal = this.#dismiss(others, question());
      // A write does not wait for what only saves room.
      isTidy = presume && (await dismissal);
      break;
    }
    if (found.newer) await ledger.learn(id, found.newer);
    const keepers = found.keepersIn(team);
    const holders = [...keepers.values()];
    return {
      keepers,
      isTidy,
      confirmed: new Map(holders.map((site) => [site, (found.held.get(site) as Held).era])),
      presumed: [...found.presumed],
      superseded: found.newer !== undefined,
    };
  }

  /** Tells `sites` who is in the team, so that one that stood in gives its fragment up. Says whether none has one. */
  async #dismiss(sites: string[], question: Question): Promise<boolean> {
    const { liveness, shares } = this.parts;
    const isEmpty = async (site: string): Promise<boolean> => {
      const answer = liveness.isReachable(site) ? await orUndefined(shares.probe(site, question)) : undefined;
      return answer !== undefined && !answer.held;
    };
    return (await Promise.all(sites.filter((site) => site !== this.context.site).map(isEmpty))).every(
      Boolean,
    );
  }
}
