// The three fleet queries, at the site that is asked. Each says what it could not see.
import * as z from 'zod';
import type { Context } from '../../location/context.ts';
import type { Liveness } from '../../location/liveness.ts';
import { method } from '../../peer/peers.ts';
import { sleep, within } from '../../runtime/clock.ts';
import { hedged } from '../../runtime/concurrency.ts';
import { formatTime } from '../time.ts';
import type { AnyAnswer, AtLeastAnswer, CountAnswer, Doubt, Provenance, Scope } from './answers.ts';
import type { Courier } from './courier.ts';
import { type Item, itemSchema, keyOf } from './item.ts';
import type { Overlay } from './overlay.ts';
import type { Shelf } from './shelf.ts';
import type { Roll, Upkeep } from './upkeep.ts';
import type { Errand, Tally, Walk } from './walk.ts';

/** A walk is made again if it meets a failure, or holders that disagree, up to this many times in all. */
const MAX_WALKS = 3;
/** Long enough for a report on its way to reach all of its holders. */
const PAUSE_MS = 300;
const OWN_REPORTS_MS = 3_000;

const FETCH = method('fleet.fetch', z.string(), itemSchema.optional());

interface Parts {
  liveness: Liveness;
  shelf: Shelf;
  courier: Courier;
  upkeep: Upkeep;
  walk: Walk;
  overlay(): Overlay;
}

interface Findings extends Pick<Tally, 'visited' | 'silent' | 'messages'> {
  overlay: Overlay;
  doubts: Doubt[];
}

export class Queries {
  constructor(
    private readonly context: Context,
    private readonly parts: Parts,
  ) {
    context.peers.handle(FETCH, (key) => parts.shelf.get(key));
  }

  async count(scope: Scope): Promise<CountAnswer> {
    const roll = await this.#prepare();
    const findings = await this.#walk({ ...scope, anyHolder: false });
    return { count: findings.count, ...this.#provenance(scope, roll, findings) };
  }

  async atLeast(scope: Scope, wanted: number): Promise<AtLeastAnswer> {
    const roll = await this.#prepare();
    const findings = await this.#walk({ ...scope, anyHolder: false, enough: wanted });
    const found = findings.count;
    return { enough: found >= wanted, wanted, found, ...this.#provenance(scope, roll, findings) };
  }

  /** The item with this id, or without one, whichever the nearest holder has. */
  async any(scope: Scope, id?: string): Promise<AnyAnswer> {
    const roll = await this.#prepare();
    const findings = await (id === undefined
      ? this.#walk({ ...scope, anyHolder: true, enough: 1 })
      : this.#fetch(scope, id));
    const { first } = findings;
    const item = first && {
      type: first.type,
      id: first.id,
      site: first.site,
      value: first.value,
      time: formatTime(first.timeUs),
    };
    return { item: item ?? null, ...this.#provenance(scope, roll, findings) };
  }

  /** A query sees what its own site has been told, or says that it may not. */
  async #prepare(): Promise<Roll> {
    const unserved = await within(this.context.clock, OWN_REPORTS_MS, this.parts.courier.flush());
    const roll = await this.parts.upkeep.roll();
    return { ...roll, moving: roll.moving || !unserved, absent: [...roll.absent, ...(unserved ?? [])] };
  }

  async #walk(wish: Omit<Errand, 'epoch' | 'without'>): Promise<Findings & Pick<Tally, 'count' | 'first'>> {
    const { liveness, walk, upkeep } = this.parts;
    let [failed, messages]: [string[], number] = [[], 0];
    for (let walks = 1; ; walks++) {
      const [{ epoch }, overlay] = [this.context.view.plan, this.parts.overlay()];
      const { members } = overlay.layer(wish.type);
      const without = members.filter((member) => failed.includes(member) || !liveness.isReachable(member));
      const tally = await walk.run(overlay, { ...wish, epoch, without });
      messages += tally.messages;
      failed = [...without, ...tally.failed];
      const hasEnough = tally.count === wish.enough;
      const isSound = hasEnough || (tally.failed.length === 0 && tally.checksum === 0);
      if (!isSound && walks < MAX_WALKS) {
        if (tally.failed.length === 0) await sleep(this.context.clock, PAUSE_MS);
        continue;
      }
      const doubts: Doubt[] = [];
      const replicas = Math.min(overlay.blueprint.replicas, members.length);
      if (!hasEnough && (tally.failed.length > 0 || failed.length >= replicas)) doubts.push('holders-silent');
      if (!isSound && tally.failed.length === 0) {
        doubts.push('disagreement');
        upkeep.mend(wish.type, tally.visited);
      }
      return { ...tally, overlay, messages, doubts, silent: [...tally.silent, ...failed] };
    }
  }

  /** Asks the nearest holder. One that knows nothing of the item may have lost its disk, so the next is asked too. */
  async #fetch({ type, site }: Scope, id: string): Promise<Findings & Pick<Tally, 'first'>> {
    const { liveness } = this.parts;
    const self = this.context.site;
    const overlay = this.parts.overlay();
    const findings: Findings = { overlay, visited: [], silent: [], messages: 0, doubts: [] };
    const ask = async (holder: string): Promise<Item | undefined> => {
      const cost = holder === self ? 0 : 1;
      findings.messages += cost;
      try {
        const item = await liveness.ask(holder, FETCH, keyOf({ type, id }));
        findings.messages += cost;
        findings.visited.push(holder);
        return item;
      } catch {
        return void findings.silent.push(holder);
      }
    };
    const holders = overlay
      .nearestFirst(overlay.holdersIn(type)(id), self)
      .filter((holder) => liveness.isReachable(holder));
    const attempts = holders.map((holder) => ({
      patienceMs: liveness.patienceMs(holder),
      run: () => ask(holder),
    }));
    const item = await hedged(this.context.clock, attempts);
    if (findings.visited.length === 0) findings.doubts.push('holders-silent');
    return {
      ...findings,
      first: item && !item.removed && item.site === (site ?? item.site) ? item : undefined,
    };
  }

  #provenance(
    scope: Scope,
    roll: Roll,
    { overlay, visited, silent, messages, doubts }: Findings,
  ): Provenance {
    const { view } = this.context;
    const isSilent = (name: string): boolean =>
      silent.includes(name) || roll.absent.includes(name) || !this.parts.liveness.isReachable(name);
    const layer = overlay.layer(scope.type).members.sort();
    // A site that has never been up has nothing to report.
    const sites = view.plan.sites
      .filter(
        ({ name, state }) =>
          state === 'down' || (isSilent(name) && (state !== 'joining' || layer.includes(name))),
      )
      .map(({ name }) => name);
    const allDoubts: Doubt[] = roll.moving ? [...doubts, 'moving'] : doubts;
    const complete = sites.length + allDoubts.length === 0;
    return {
      ...scope,
      complete,
      ...(!complete && { missing: { sites, doubts: allDoubts } }),
      layer,
      contacted: visited.toSorted(),
      messages,
      floodingMessages: 2 * view.others.length,
      upkeepMessages: roll.messages,
    };
  }
}
