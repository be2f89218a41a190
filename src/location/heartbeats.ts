// The only traffic of an idle fog. A heartbeat and its reply each carry the sender's clock and a few facts
// about it, which the other parts of the protocol listen for.
import * as z from 'zod';
import { method } from '../peer/peers.ts';
import { isFogError } from '../runtime/errors.ts';
import { tickSchema } from '../runtime/hybrid-clock.ts';
import { randomId } from '../runtime/random.ts';
import { BUCKETS_DIGEST } from './bucket-table.ts';
import { type Census, headcountSchema } from './census.ts';
import type { Context } from './context.ts';
import { CHANGES } from './ledger.ts';
import type { Liveness } from './liveness.ts';
import { advance, identityOf, progressOf, tokenFor } from './state.ts';

const TICK_MS = 500;
const CLOSE_EVERY_MS = 1_000;
const DISTANT_EVERY_MS = 5_000;
const TIMEOUT_MS = 2_500;
/** In a fog this small, every site counts as close. */
const SMALL_FOG_SITES = 12;
/** How many of its nearest sites a site keeps connections to, besides those that the tree gives it. */
const NEIGHBOURS = 48;
/** A clock further than this from ours is reported. The protocol stays correct; dates and expiry do not. */
export const CLOCK_BOUND_MS = 30_000;

const beatSchema = z.object({
  tick: tickSchema,
  wallMs: z.number(),
  epoch: z.number(),
  disk: z.string(),
  bucketsDigest: z.number(),
  /** Present if the receiver is in the sender's audience. */
  token: z.string().optional(),
  /** Present if the sender supports the receiver as root. */
  vote: z.object({ since: z.number(), former: z.array(z.string()) }).optional(),
  readyTerm: z.number(),
  completeTerm: z.number(),
  drainedThrough: tickSchema,
  horizon: tickSchema,
  /** Names this run of the sender, and counts the changes on its disk. */
  run: z.string(),
  changes: z.number(),
  /** The count that the receiver had reached, on the disk named, before its current run. */
  echo: z.object({ disk: z.string(), changes: z.number() }).optional(),
  /** Present if the receiver is a keeper. */
  headcounts: z.array(headcountSchema).optional(),
});

export type Beat = z.infer<typeof beatSchema>;

const HEARTBEAT = method('heartbeat', beatSchema, beatSchema);

export interface Heard {
  from: string;
  beat: Beat;
  before: Beat | undefined;
  /** If the beat is a reply, when its request left. */
  askedMs: number | undefined;
}

export class Heartbeats {
  readonly #run: string;
  readonly #last = new Map<string, Beat>();
  readonly #echoes = new Map<string, Beat['echo']>();
  readonly #sentMs = new Map<string, number>();
  readonly #skewed = new Set<string>();
  #listener: (heard: Heard) => unknown = () => {};
  #everyMs = new Map<string, number>();

  constructor(
    private readonly context: Context,
    private readonly liveness: Liveness,
    private readonly census: Census,
  ) {
    this.#run = randomId(context.random);
    context.peers.handle(HEARTBEAT, async (beat, from) => {
      await this.#hear(from, beat, undefined);
      // Only a reply shows that messages pass both ways.
      if (!liveness.isReachable(from)) context.workers.spawn('heartbeat', () => this.exchange(from));
      return this.#compose(from);
    });
    context.workers.start('heartbeats', async () => {
      for (const site of this.#due()) context.workers.spawn('heartbeat', () => this.exchange(site));
      return TICK_MS;
    });
  }

  get partners(): string[] {
    return [...this.#everyMs.keys()];
  }

  isPartner(site: string): boolean {
    return this.#everyMs.has(site);
  }

  /** Chooses whom to beat with, and how often, for a new plan. */
  replan(): void {
    const { view, peers } = this.context;
    const close =
      view.isRoot || view.others.length < SMALL_FOG_SITES
        ? view.others
        : [...view.ancestors.slice(0, 2), ...view.keepers];
    // Sites with no links yet are asked to measure them all.
    const distant =
      view.plan.links.length === 0 ? view.others : view.byDistance(view.others).slice(0, NEIGHBOURS);
    this.#everyMs = new Map([
      ...[...distant, ...view.ancestors].map((site) => [site, DISTANT_EVERY_MS] as const),
      ...close.map((site) => [site, CLOSE_EVERY_MS] as const),
    ]);
    this.#everyMs.delete(view.self);
    this.#sentMs.clear();
    peers.keepOpen(this.partners);
  }

  /** There is one listener. */
  listen(listener: (heard: Heard) => unknown): void {
    this.#listener = listener;
  }

  lastFrom(site: string): Beat | undefined {
    return this.#last.get(site);
  }

  /** Beats with a site now. Silence is noted, not thrown. */
  async exchange(site: string): Promise<void> {
    const { clock, peers } = this.context;
    this.#sentMs.set(site, clock.monotonicMs());
    const own = await this.#compose(site);
    const askedMs = clock.monotonicMs();
    const wasSilent = !this.liveness.isReachable(site);
    let beat: Beat;
    try {
      beat = await peers.call(site, HEARTBEAT, own, {
        timeoutMs: TIMEOUT_MS + 4 * this.liveness.rttMs(site),
      });
    } catch (error) {
      if (!isFogError(error, 'unavailable')) throw error;
      return this.liveness.missed(site, askedMs);
    }
    const rttMs = clock.monotonicMs() - askedMs;
    this.liveness.heard(site);
    // Beats that a partition held arrive together as it heals, and would stretch every timeout for a while.
    const wasHeld = wasSilent && rttMs > this.liveness.patienceMs(site);
    if (!wasHeld) this.#noteClock(site, rttMs, beat.wallMs + rttMs / 2 - clock.wallMs());
    await this.#hear(site, beat, askedMs);
  }

  /** Beats with every partner now, without waiting for them. */
  hurry(): void {
    for (const site of this.partners) this.context.workers.spawn('heartbeat', () => this.exchange(site));
  }

  #due(): string[] {
    const nowMs = this.context.clock.monotonicMs();
    const sentMs = (site: string): number => this.#sentMs.get(site) ?? -Number.MAX_SAFE_INTEGER;
    const [due, patient]: [string[], string[]] = [[], []];
    for (const [site, everyMs] of this.#everyMs) {
      const isClose = everyMs === CLOSE_EVERY_MS;
      const isProbed = isClose && !this.liveness.isReachable(site);
      if (isProbed || nowMs - sentMs(site) > everyMs - TICK_MS / 2)
        (!isClose && this.#canWait(site) ? patient : due).push(site);
    }
    // Those that can wait take turns, so an idle site's traffic neither comes in bursts nor grows with the fog.
    return [...due, ...patient.sort((a, b) => sentMs(a) - sentMs(b)).slice(0, 1)];
  }

  /** Whether nothing at this site hangs on knowing soon that the other has fallen silent, or has returned. */
  #canWait(site: string): boolean {
    const { view } = this.context;
    const isKin = view.ancestors.includes(site) || view.covers(site);
    const isInDoubt = !this.liveness.isReachable(site) || this.liveness.isAwaited(site);
    return !isKin && !isInDoubt && view.plan.links.length > 0;
  }

  #noteClock(site: string, rttMs: number, offsetMs: number): void {
    this.liveness.measured(site, rttMs, offsetMs);
    if (Math.abs(offsetMs) <= CLOCK_BOUND_MS) this.#skewed.delete(site);
    else if (!this.#skewed.has(site)) {
      this.#skewed.add(site);
      this.context.log.warn(
        { peer: site, offsetMs: Math.round(offsetMs) },
        "a peer's clock is far from ours",
      );
    }
  }

  async #compose(to: string): Promise<Beat> {
    const { tables, hlc, clock, view } = this.context;
    const [identity, progress, bucketsDigest, changes] = await Promise.all([
      identityOf(tables),
      progressOf(tables),
      tables.counter(BUCKETS_DIGEST),
      tables.counter(CHANGES),
    ]);
    const { root, since, former } = identity.vote;
    const { readyTerm, completeTerm, drainedThrough, horizon } = progress;
    return {
      readyTerm,
      completeTerm,
      drainedThrough,
      horizon,
      tick: hlc.tick(),
      wallMs: clock.wallMs(),
      epoch: identity.epoch,
      disk: identity.disk,
      bucketsDigest,
      token: tokenFor(identity, to),
      vote: root === to ? { since, former } : undefined,
      run: this.#run,
      changes,
      echo: this.#echoes.get(to),
      headcounts: view.keepers.includes(to) ? this.census.own : undefined,
    };
  }

  async #hear(from: string, beat: Beat, askedMs: number | undefined): Promise<void> {
    const { hlc, workers, tables } = this.context;
    const before = this.#last.get(from);
    hlc.observe(beat.tick);
    // A beat that was overtaken on its way says nothing new. A restart may set the sender's clock back.
    if (before?.run === beat.run && before.tick > beat.tick) return;
    if (before && before.run !== beat.run)
      this.#echoes.set(from, { disk: before.disk, changes: before.changes });
    this.#last.set(from, beat);
    const { readyTerm, horizon } = await progressOf(tables);
    if (beat.readyTerm > readyTerm || beat.horizon > horizon) {
      await advance(this.context, { readyTerm: beat.readyTerm, horizon: beat.horizon });
    }
    workers.spawn('heartbeat', async () => this.#listener({ from, beat, before, askedMs }));
  }
}
