// The root's lease, which keeps two sites from ever holding its authority at once.
//
// A site votes for the root in each reply to that root's heartbeats, and a vote lasts `LEASE_MS`. A site that
// changes its vote names the roots it supported before, until their leases have run out. Its new vote counts
// early only if those roots have stepped down themselves. Two majorities must share a voter, so they cannot overlap.
import { sleep } from '../runtime/clock.ts';
import { UNTIL_WOKEN, type Worker } from '../runtime/workers.ts';
import { ONLY } from '../store/tables.ts';
import type { Context } from './context.ts';
import type { Heard } from './heartbeats.ts';
import { IDENTITY, identityOf, progressOf } from './state.ts';

const LEASE_MS = 5_000;
/** The holder's margin for clocks that run at different rates. */
const DRIFT = 0.9;

interface Vote {
  site: string;
  epoch: number;
  since: number;
  former: string[];
  readyTerm: number;
  expiresMs: number;
}

export class Lease {
  readonly #votes = new Map<string, Vote>();
  readonly #forgetter: Worker;

  constructor(private readonly context: Context) {
    this.#forgetter = context.workers.start('vote', (signal) => this.#forgetFormerRoots(signal));
  }

  replan(): void {
    this.#forgetter.wake();
  }

  hear({ from, beat, askedMs }: Heard): void {
    if (!beat.vote) this.#votes.delete(from);
    else if (askedMs !== undefined) {
      const { epoch, readyTerm } = beat;
      this.#votes.set(from, {
        site: from,
        epoch,
        readyTerm,
        ...beat.vote,
        expiresMs: askedMs + DRIFT * LEASE_MS,
      });
    }
  }

  /** Whether a majority supports this site as root. With `term`, counts only votes that know it to be the latest. */
  async isHeld(term?: number): Promise<boolean> {
    const { tables, view, site, clock } = this.context;
    if (!view.isRoot) return false;
    const [{ vote, epoch }, { readyTerm }] = await Promise.all([identityOf(tables), progressOf(tables)]);
    if (vote.root !== site) return false;
    const nowMs = clock.monotonicMs();
    const steppedDown = (former: string, since: number): boolean =>
      (this.#votes.get(former)?.epoch ?? -1) >= since;
    const counted = [
      ...this.#votes.values(),
      { site, epoch, readyTerm, ...vote, expiresMs: Number.POSITIVE_INFINITY },
    ].filter(
      (vote) =>
        vote.expiresMs > nowMs &&
        (term === undefined || vote.readyTerm === term) &&
        vote.former.every((former) => steppedDown(former, vote.since)),
    );
    return view.isMajority(counted.map(({ site }) => site));
  }

  async #forgetFormerRoots(signal: AbortSignal): Promise<number> {
    const { tables, clock } = this.context;
    const { vote } = await identityOf(tables);
    if (vote.former.length === 0) return UNTIL_WOKEN;
    await sleep(clock, LEASE_MS, signal);
    await tables.transactOn('identity', async (tx) => {
      const identity = await identityOf(tx);
      if (identity.vote.since === vote.since)
        tx.put(IDENTITY, ONLY, { ...identity, vote: { ...vote, former: [] } });
    });
    return 0;
  }
}
