// Keeps the layers whole as sites join, fail and return. Whenever the overlay changes, each site hands its items
// to their new holders. One then calls the roll, and tells all that the layers can be trusted again.
import * as z from 'zod';
import type { Context } from '../../location/context.ts';
import type { Location } from '../../location/location.ts';
import { method } from '../../peer/peers.ts';
import { sleep, within } from '../../runtime/clock.ts';
import { eachLimited, orUndefined, SingleFlight } from '../../runtime/concurrency.ts';
import type { Worker } from '../../runtime/workers.ts';
import type { Courier } from './courier.ts';
import { keyOf } from './item.ts';
import type { Shelf } from './shelf.ts';

/** A survey also runs this often, for the losses that no heartbeat reports. */
const SURVEY_EVERY_MS = 24 * 3_600_000;
const HANDOVER_MS = 2_000;
const ROLL_AGAIN_MS = 5_000;
/** A site waits up to this long for each site of the fog before it calls the roll, so that one usually does. */
const STAGGER_MS = 100;
const RESEND_EVERY_MS = 10_000;
const MAX_RESENDS = 1_024;
const CALLS_AT_ONCE = 64;

/** The reply names the holders that have not taken what they are owed. It is absent while the handover goes on. */
const ROLL = method('fleet.roll', z.number(), z.array(z.string()).optional());
const SETTLED = method('fleet.settled', z.number(), z.void());
/** Says that the holders of a type were found to disagree. */
const RESEND = method('fleet.resend', z.string(), z.void());

export interface Roll {
  /** Whether some site that answers is still handing over. */
  moving: boolean;
  messages: number;
  absent: string[];
}

export type Surroundings = Pick<Location, 'liveness' | 'onPlan'> & {
  disks: Pick<Location['disks'], 'onReplaced'>;
};

export class Upkeep {
  readonly #roller: Worker;
  readonly #rolls = new SingleFlight<Roll>();
  readonly #doubted = new Set<string>();
  #diskWasReplaced = false;

  constructor(
    private readonly context: Context,
    private readonly parts: Surroundings & { shelf: Shelf; courier: Courier },
  ) {
    const { peers, workers, clock } = context;
    const { shelf, courier } = parts;
    const surveyor = workers.start('fleet survey', (signal) => this.#surveyIfDue(signal));
    const resender = workers.start('fleet resend', (signal) => this.#resendDoubted(signal));
    this.#roller = workers.start('fleet roll', (signal) => this.#rollIfDue(signal));
    parts.onPlan(surveyor.wake);
    parts.disks.onReplaced(() => {
      this.#diskWasReplaced = true;
      surveyor.wake();
    });
    peers.handle(ROLL, async (epoch) => {
      const arrangement = await shelf.arrangement();
      if (arrangement.epoch !== epoch || arrangement.surveyedMs === undefined) return undefined;
      return within(clock, HANDOVER_MS, courier.flush());
    });
    peers.handle(SETTLED, (epoch) => shelf.amend(epoch, { settled: true }));
    peers.handle(RESEND, (type) => {
      if (this.#doubted.size < MAX_RESENDS) this.#doubted.add(type);
      resender.wake();
    });
  }

  /** To be called when this site has taken items. Until some site has, nobody calls the roll. */
  stir(): void {
    this.#roller.wake();
  }

  /** Has the members of a layer send each other all that they have of the type. */
  mend(type: string, members: readonly string[]): void {
    for (const member of members) this.context.peers.cast(member, RESEND, type);
  }

  /** Calls the roll, unless the layers are known to be settled. */
  async roll(): Promise<Roll> {
    const { epoch, settled } = await this.parts.shelf.arrangement();
    return settled
      ? { moving: false, messages: 0, absent: [] }
      : this.#rolls.run(`${epoch}`, () => this.#call(epoch));
  }

  async #call(epoch: number): Promise<Roll> {
    const { peers, site } = this.context;
    const { liveness, shelf } = this.parts;
    const sites = this.#expected();
    const asked = sites.filter((name) => liveness.isReachable(name));
    const absent = new Set(sites.filter((name) => !liveness.isReachable(name)));
    let moving = false;
    await eachLimited(asked, CALLS_AT_ONCE, async (name) => {
      const unserved = await liveness.ask(name, ROLL, epoch, 2 * HANDOVER_MS).catch(() => [name]);
      moving ||= unserved === undefined;
      for (const holder of unserved ?? []) absent.add(holder);
    });
    const others = asked.filter((name) => name !== site);
    if (moving || absent.size > 0) return { moving, absent: [...absent], messages: 2 * others.length };
    await shelf.amend(epoch, { settled: true });
    for (const other of others) peers.cast(other, SETTLED, epoch);
    return { moving, absent: [], messages: 3 * others.length };
  }

  /** The sites that a roll must hear from. One that is joining may have taken reports, or been a holder while the fog started. */
  #expected(): string[] {
    const { view, site } = this.context;
    const { liveness } = this.parts;
    return view.plan.sites
      .filter(({ name, state }) => name === site || state !== 'down')
      .filter(({ name, state }) => state !== 'joining' || liveness.isReachable(name))
      .map(({ name }) => name);
  }

  async #rollIfDue(signal: AbortSignal): Promise<number> {
    const { clock, random, view, idleMs } = this.context;
    const { shelf, liveness } = this.parts;
    if ((await shelf.isEmpty()) || (await shelf.arrangement()).settled) return idleMs;
    await sleep(clock, random() * STAGGER_MS * view.plan.sites.length, signal);
    if (this.#expected().every((name) => liveness.isReachable(name))) await orUndefined(this.roll());
    if (!(await shelf.arrangement()).settled) await sleep(clock, ROLL_AGAIN_MS, signal);
    return 0;
  }

  async #surveyIfDue(signal: AbortSignal): Promise<number> {
    const { shelf, courier } = this.parts;
    const nowMs = this.context.clock.wallMs();
    const { epoch, surveyedMs = Number.NEGATIVE_INFINITY } = await shelf.arrangement();
    if (this.#diskWasReplaced || Math.abs(nowMs - surveyedMs) > SURVEY_EVERY_MS) {
      if (this.#diskWasReplaced) await shelf.amend(epoch, { surveyedMs: undefined });
      this.#diskWasReplaced = false;
      await shelf.survey('', signal);
      await shelf.amend(epoch, { surveyedMs: nowMs });
      courier.wake();
      this.stir();
    }
    return SURVEY_EVERY_MS / 24;
  }

  async #resendDoubted(signal: AbortSignal): Promise<number> {
    if (this.#doubted.size === 0) return this.context.idleMs;
    for (const type of [...this.#doubted]) {
      await this.parts.shelf.survey(keyOf({ type, id: '' }), signal);
      this.#doubted.delete(type);
      this.parts.courier.wake();
    }
    await sleep(this.context.clock, RESEND_EVERY_MS, signal);
    return 0;
  }
}
