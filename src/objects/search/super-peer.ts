// Answers for other sites from indexes of their rows. The asker names those sites, so any site can take over from
// a super-peer that has failed, and nothing has to be agreed.
import * as z from 'zod';
import type { Context } from '../../location/context.ts';
import type { Liveness } from '../../location/liveness.ts';
import { method } from '../../peer/peers.ts';
import { hedged, KeyedLock } from '../../runtime/concurrency.ts';
import { FogError } from '../../runtime/errors.ts';
import { evictOldest } from '../../runtime/eviction.ts';
import { type Row, rowSchema } from './query.ts';
import { ANSWER_MS, answer, merge, type Question, questionSchema } from './question.ts';
import { SiteIndex } from './site-index.ts';
import { type Changes, IDLE_MS, PULL, SCAN } from './sub-peer.ts';

const MAX_INDEX_BYTES = 64 * 1024 * 1024;
const MAX_QUESTIONS = 32;
/** A site may change faster than it can be pulled. The next search goes on from where this one left off. */
const LONGEST_REFRESH_MS = 20_000;
const REMEMBERED_SEARCHES = 1_024;
/** An index that takes longer than this to bring up to date is joined by a scan at the site itself. */
export const INDEX_PATIENCE_MS = 1_000;

const requestSchema = z.object({
  /** The same in every request of one search. */
  search: z.string(),
  sites: z.array(z.string()),
  question: questionSchema,
  maxAgeMs: z.number(),
});

export type Request = z.infer<typeof requestSchema>;

export const ASK = method(
  'search.ask',
  requestSchema,
  z.object({ rows: z.array(rowSchema), missing: z.array(z.string()) }),
  'bulk',
);

/** A site that the plan does not have as running is worth waiting for only once it has been heard. */
export function isWorthAsking({ view, site: self }: Context, liveness: Liveness, site: string): boolean {
  const state = view.site(site)?.state;
  if (site === self) return true;
  return state === 'down' || state === 'joining'
    ? liveness.status(site).reachable
    : liveness.isReachable(site);
}

export class SuperPeer {
  /** By site. Null for one that cannot be indexed here. */
  readonly #indexes = new Map<string, SiteIndex | null>();
  readonly #expiries = new Map<string, () => void>();
  /** By search, when this site first heard of it. An index refreshed since then has all that came before it. */
  readonly #heardMs = new Map<string, number>();
  readonly #lock = new KeyedLock();
  #questions = 0;

  constructor(
    private readonly context: Context,
    private readonly liveness: Liveness,
  ) {
    context.peers.handle(ASK, async ({ search, sites, question, maxAgeMs }, from) => {
      if (this.#questions >= MAX_QUESTIONS)
        throw new FogError('overloaded', `${context.site} is answering too many searches`);
      this.#questions++;
      const heardMs = this.#firstHeardMs(search);
      // A search always sees the writes of the site where it began.
      const sinceMs = (site: string): number => heardMs - (site === from ? 0 : maxAgeMs);
      const answering = sites.map((site) => this.#answerFor(site, question, sinceMs(site)));
      const answers = await Promise.all(answering).finally(() => this.#questions--);
      const rows = merge(
        question,
        answers.filter((rows) => rows !== undefined),
      );
      return { rows, missing: sites.filter((_, index) => !answers[index]) };
    });
  }

  #firstHeardMs(search: string): number {
    const heardMs = this.#heardMs.get(search) ?? this.context.clock.monotonicMs();
    evictOldest(this.#heardMs.set(search, heardMs), REMEMBERED_SEARCHES);
    return heardMs;
  }

  /** The answer reflects every change that the site made before `sinceMs`. */
  async #answerFor(site: string, question: Question, sinceMs: number): Promise<Row[] | undefined> {
    const { context, liveness } = this;
    const { clock } = context;
    if (!isWorthAsking(context, liveness, site)) return undefined;
    const askedMs = clock.monotonicMs();
    const fromIndex = async (): Promise<Row[] | undefined> => {
      const index = await this.#lock.run(site, () => this.#refresh(site, askedMs, sinceMs));
      return index ? answer(clock, index, question) : undefined;
    };
    return hedged(clock, [
      { run: fromIndex, patienceMs: INDEX_PATIENCE_MS },
      { run: () => liveness.ask(site, SCAN, question, ANSWER_MS), patienceMs: 0 },
    ]);
  }

  /** Searches that queue here share the next refresh. */
  async #refresh(site: string, askedMs: number, sinceMs: number): Promise<SiteIndex | null> {
    const { clock } = this.context;
    const startMs = clock.monotonicMs();
    let index = this.#indexes.get(site);
    if (index === null || startMs - askedMs > INDEX_PATIENCE_MS) return null;
    if (index && index.asOfMs >= sinceMs) return index;
    while (clock.monotonicMs() - startMs < LONGEST_REFRESH_MS) {
      const changes: Changes | null = await this.liveness.ask(site, PULL, index?.cursor ?? null);
      if (!changes || this.#sizeBytes > MAX_INDEX_BYTES) return this.#keep(site, null);
      // Other searches may be reading the old one.
      if (!index || index.cursor?.journal !== changes.cursor.journal) index = new SiteIndex();
      index.apply(changes);
      this.#keep(site, index);
      if (changes.more) continue;
      index.asOfMs = startMs;
      return index;
    }
    return null;
  }

  get #sizeBytes(): number {
    return [...this.#indexes.values()].reduce((sum, index) => sum + (index?.sizeBytes ?? 0), 0);
  }

  #keep<Index extends SiteIndex | null>(site: string, index: Index): Index {
    this.#indexes.set(site, index);
    this.#expiries.get(site)?.();
    this.#expiries.set(
      site,
      this.context.workers.after(IDLE_MS, () => this.#indexes.delete(site)),
    );
    return index;
  }
}
