// Turns polls of the sites into what the planner observes: each site's state, and lasting round trips.
//
// A site is present while it is in the largest group of sites that hear each other. So one that only the
// observer cannot reach is not down, and one that only the observer can reach is.
import type { Link } from '../topology/network.ts';
import { connectedParts } from '../topology/parts.ts';
import { pairOf } from './links.ts';
import type { Plan, SiteState } from './plan.ts';
import type { SiteStatus } from './site-status.ts';

/** `overdue`: still joining, a grace period after others came up. It must not stay root or a parent. */
export type Sighting = SiteState | 'overdue';

/** A round trip is the median of the last five minutes. */
const SAMPLE_EVERY_MS = 10_000;
const SAMPLES = 30;

export interface Poll {
  /** Any clock that does not go back. */
  nowMs: number;
  graceMs: number;
  /** Every site of the fog. */
  sites: readonly string[];
  /** Those being removed. */
  draining?: readonly string[] | undefined;
  /** From the sites that answered. A site with several nodes may give several. */
  statuses: readonly SiteStatus[];
}

interface Entry {
  state: Exclude<Sighting, 'draining'>;
  missingSinceMs?: number | undefined;
}

interface Samples extends Pick<Link, 'from' | 'to'> {
  lastAtMs: number;
  rttsMs: number[];
}

export class SiteTracker {
  readonly #entries = new Map<string, Entry>();
  readonly #samples = new Map<string, Samples>();
  #draining = new Set<string>();

  /** Starts from the last plan, so that a restart of the observer changes no state. */
  constructor(previous?: Plan) {
    for (const { name, state } of previous?.sites ?? []) {
      this.#entries.set(name, { state: state === 'draining' ? 'active' : state });
      if (state === 'draining') this.#draining.add(name);
    }
  }

  observe({ nowMs, graceMs, sites, draining = [], statuses }: Poll): void {
    const known = new Set(sites);
    this.#draining = new Set(draining);
    this.#forgetAllBut(known);
    const reports = statuses.filter(({ site }) => known.has(site));
    const heard = reports.flatMap(({ site, peers }) =>
      peers.flatMap(({ name, reachable, rttMs }) =>
        reachable && rttMs !== undefined && known.has(name) ? [{ from: site, to: name, rttMs }] : [],
      ),
    );
    for (const link of heard) this.#sample(link, nowMs);
    const present = largestGroup(reports, heard);
    const answered = new Set(reports.map(({ site }) => site));

    for (const name of sites) {
      const entry = this.#entries.get(name) ?? { state: 'joining' };
      this.#entries.set(name, entry);
      const isNew = entry.state === 'joining' || entry.state === 'overdue';
      // With no answer at all, it is the observer that is cut off.
      if (reports.length === 0) entry.missingSinceMs = undefined;
      else if (present.has(name) || (isNew && answered.has(name)))
        this.#entries.set(name, { state: 'active' });
      else {
        entry.missingSinceMs ??= nowMs;
        if (nowMs - entry.missingSinceMs >= graceMs) entry.state = isNew ? 'overdue' : 'down';
      }
    }
  }

  stateOf(site: string): Sighting {
    return this.#draining.has(site) ? 'draining' : (this.#entries.get(site)?.state ?? 'joining');
  }

  measured(): Link[] {
    return [...this.#samples.values()].map(({ from, to, rttsMs }) => {
      const medianMs = rttsMs.toSorted((a, b) => a - b)[(rttsMs.length - 1) >> 1] ?? 0;
      return { from, to, rttMs: Math.round(medianMs * 100) / 100 };
    });
  }

  #sample({ from, to, rttMs }: Link, nowMs: number): void {
    const pair = pairOf({ from, to });
    const samples = this.#samples.get(pair);
    if (samples && nowMs - samples.lastAtMs < SAMPLE_EVERY_MS) return;
    this.#samples.set(pair, {
      from,
      to,
      lastAtMs: nowMs,
      rttsMs: [...(samples?.rttsMs ?? []), rttMs].slice(-SAMPLES),
    });
  }

  #forgetAllBut(known: Set<string>): void {
    for (const name of this.#entries.keys()) if (!known.has(name)) this.#entries.delete(name);
    for (const [pair, { from, to }] of this.#samples)
      if (!known.has(from) || !known.has(to)) this.#samples.delete(pair);
  }
}

/** Of equal groups, the one with the root. */
function largestGroup(reports: readonly SiteStatus[], heard: Link[]): Set<string> {
  const names = new Set([...reports.map(({ site }) => site), ...heard.map(({ to }) => to)]);
  const groups = connectedParts({ sites: [...names].map((name) => ({ name })), links: heard });
  const root = reports.toSorted((a, b) => b.epoch - a.epoch)[0]?.root ?? '';
  const largest = groups.filter(({ length }) => length === groups[0]?.length);
  return new Set(largest.find((group) => group.includes(root)) ?? largest[0]);
}
