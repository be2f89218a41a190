// One site, as some of its replicas in one bucket see it under one plan.
import type { BucketRow } from '../../location/bucket-table.ts';
import type { Context } from '../../location/context.ts';
import type { View } from '../../location/view.ts';
import { orUndefined } from '../../runtime/concurrency.ts';
import type { Random } from '../../runtime/random.ts';
import { ENTRIES, type Entry } from '../../store/entries.ts';
import { originOf } from '../../store/versions.ts';
import { moveBytesPerMs, Pace } from '../pace.ts';
import type { Layers } from '../placement.ts';
import { mayHold, placementOf, rankedBefore, ranking } from '../policy.ts';
import type { Habitat } from './replicas.ts';
import type { Errand, Visit } from './spiral.ts';
import type { Walks } from './walks.ts';

export interface Replica {
  id: string;
  version: string;
  /** Other sites that are thought to pin it. */
  placed: string[];
}

export class SiteHabitat implements Habitat<string> {
  readonly self: string;
  readonly random: Random;
  readonly #view: View;
  /** Copies beyond the minimum are never urgent. */
  readonly #pace: Pace;
  /** By origin. */
  readonly #rankings = new Map<string, string[]>();

  constructor(
    private readonly context: Context,
    private readonly parts: Layers & { walks: Walks },
    private readonly bucket: BucketRow,
    /** By the tag that walkers know them by. */
    private readonly replicas: ReadonlyMap<string, Replica>,
  ) {
    this.self = context.site;
    this.random = context.random;
    this.#view = context.view;
    this.#pace = new Pace(context, moveBytesPerMs(context.view, bucket));
  }

  walk(from: string, errand: Errand): Promise<Visit<string>[]> {
    return this.parts.walks.around(from, errand);
  }

  yieldsTo(tag: string, site: string): boolean {
    return this.#betters(tag).includes(site);
  }

  /** Only a forecast: the placer has the last word. */
  mayLeave(tag: string): boolean {
    const { placed } = this.#replica(tag);
    const keepers = this.#betters(tag).filter((site) => placed.includes(site));
    return keepers.length >= placementOf(this.#view, this.bucket).copies;
  }

  mayHold(site: string): boolean {
    return mayHold(this.#view, this.bucket, site);
  }

  async whileLeaving(tags: string[], work: () => Promise<void>): Promise<void> {
    const { leaving } = this.parts.walks;
    for (const tag of tags) leaving.add(tag);
    await work().finally(() => {
      for (const tag of tags) leaving.delete(tag);
    });
  }

  async clone(tag: string, to: string): Promise<boolean> {
    const { offers, ledger } = this.parts;
    const { id, placed } = this.#replica(tag);
    // A later plan may have another policy, and nothing would then retire the clone.
    if (this.context.view.plan.epoch !== this.#view.plan.epoch) return false;
    const entry = await this.#pinned(tag);
    const known = [...new Set([...placed, this.self, to])];
    const reply = entry && (await orUndefined(offers.make(to, id, entry, known, false, this.#pace)));
    if (reply?.newer) await ledger.learn(id, reply.newer);
    return reply?.era !== undefined;
  }

  async retire(tag: string): Promise<boolean> {
    const { placer, ledger } = this.parts;
    const { id } = this.#replica(tag);
    if (await this.#pinned(tag)) await placer.release(id);
    if (await this.#pinned(tag)) return false;
    // Left in the cache, it would go on crowding its neighbours.
    await ledger.dropCached(id);
    return true;
  }

  async #pinned(tag: string): Promise<Entry | undefined> {
    const { id, version } = this.#replica(tag);
    const entry = await this.context.tables.get(ENTRIES, id);
    return entry?.copy?.pinned && entry.stamp.version === version ? entry : undefined;
  }

  /** The sites that come before this one in the order by which the placer keeps the minimum. */
  #betters(tag: string): string[] {
    const { version } = this.#replica(tag);
    const ranked = this.#rankings.get(originOf(version)) ?? ranking(this.#view, this.bucket, version);
    this.#rankings.set(originOf(version), ranked);
    return rankedBefore(ranked, this.self);
  }

  #replica(tag: string): Replica {
    return this.replicas.get(tag) as Replica;
  }
}
