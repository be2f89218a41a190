// Finds the segments that a query needs. The root's index has them all; without the root, every site in reach
// is asked what it knows.
import * as z from 'zod';
import type { Context } from '../../location/context.ts';
import type { Liveness } from '../../location/liveness.ts';
import type { Bucket, Listing, ListQuery, Objects } from '../../objects/api.ts';
import { listRows } from '../../objects/list-rows.ts';
import { method } from '../../peer/peers.ts';
import { orUndefined } from '../../runtime/concurrency.ts';
import { isFogError } from '../../runtime/errors.ts';
import { compareUtf8 } from '../../runtime/utf8-order.ts';
import { ENTRIES } from '../../store/entries.ts';
import { bucketIdSchema } from '../../store/versions.ts';
import { type Listed, parseKey, spanOf, typePrefix, windowName, windowOf } from './keys.ts';
import type { Gaps, Selection } from './query.ts';

/** Pages start small, so that a short range does not pay for the history that follows it. */
const PAGE_ROWS = { first: 32, most: 1000 };

export const objectSummarySchema = z.object({
  key: z.string(),
  version: z.string(),
  sizeBytes: z.number(),
  etag: z.string(),
  modifiedMs: z.number(),
});

const KNOWN = method(
  'sensors.known',
  z.object({
    bucketId: bucketIdSchema,
    prefix: z.string(),
    delimiter: z.string(),
    after: z.string(),
    limit: z.int().min(1).max(PAGE_ROWS.most),
  }),
  z.object({
    objects: z.array(objectSummarySchema),
    prefixes: z.array(z.string()),
    next: z.string().optional(),
  }),
  'bulk',
);

type Page = Omit<Listing, 'local'>;

/** The segments of one type and one hour. */
export interface Window {
  startUs: number;
  segments: Listed[];
}

export class SegmentIndex {
  constructor(
    private readonly context: Context,
    private readonly parts: { objects: Objects; liveness: Liveness },
  ) {
    const { peers, tables } = context;
    peers.handle(KNOWN, ({ bucketId, ...query }) => listRows(tables, ENTRIES, bucketId, query));
  }

  /** In order of time, across the buckets. */
  async *windows(buckets: Bucket[], selection: Selection, gaps: Gaps): AsyncGenerator<Window> {
    const sources = buckets.map((bucket) => this.#windowsIn(bucket, selection, gaps));
    const advance = async (source: AsyncGenerator<Window, void>) => (await source.next()).value ?? undefined;
    let fronts = await Promise.all(sources.map(advance));
    while (fronts.some(Boolean)) {
      const startUs = Math.min(...fronts.map((front) => front?.startUs ?? Number.POSITIVE_INFINITY));
      yield {
        startUs,
        segments: fronts.flatMap((front) => (front?.startUs === startUs ? front.segments : [])),
      };
      fronts = await Promise.all(
        sources.map((source, index) =>
          fronts[index]?.startUs === startUs ? advance(source) : fronts[index],
        ),
      );
    }
  }

  async types(buckets: Bucket[], gaps: Gaps): Promise<string[]> {
    const types = new Set<string>();
    for (const bucket of buckets) {
      for await (const { prefixes } of this.#pages(bucket, { prefix: '', delimiter: '/', after: '' }, gaps))
        for (const prefix of prefixes) types.add(decodeURIComponent(prefix.slice(0, -1)));
    }
    return [...types].sort();
  }

  async *#windowsIn(bucket: Bucket, selection: Selection, gaps: Gaps): AsyncGenerator<Window, void> {
    const { type, fromUs, toUs } = selection;
    const range = { prefix: typePrefix(type), delimiter: '', after: windowName(type, windowOf(fromUs)) };
    let window: Window | undefined;
    pages: for await (const { objects } of this.#pages(bucket, range, gaps)) {
      for (const object of objects) {
        const { windowUs, site } = parseKey(object.key);
        if (windowUs >= toUs) break pages;
        const { firstUs, lastUs } = spanOf(object);
        if (lastUs < fromUs || firstUs >= toUs || site !== (selection.site ?? site)) continue;
        if (window && window.startUs !== windowUs) yield window;
        if (window?.startUs !== windowUs) window = { startUs: windowUs, segments: [] };
        window.segments.push({ ...object, bucketId: bucket.id });
      }
    }
    if (window) yield window;
  }

  async *#pages(bucket: Bucket, range: Omit<ListQuery, 'limit'>, gaps: Gaps): AsyncGenerator<Page> {
    let hasRoot = true;
    let limit = PAGE_ROWS.first;
    for (let after: string | undefined = range.after; after !== undefined; ) {
      const query: ListQuery = { ...range, after, limit };
      const listed: Page | undefined = hasRoot ? await this.#askRoot(bucket, query) : undefined;
      hasRoot = listed !== undefined;
      const page: Page = listed ?? (await this.#canvass(bucket, query, gaps));
      yield page;
      after = page.next;
      limit = Math.min(PAGE_ROWS.most, 4 * limit);
    }
  }

  async #askRoot(bucket: Bucket, query: ListQuery): Promise<Page | undefined> {
    try {
      return await this.parts.objects.list(bucket, query);
    } catch (error) {
      if (isFogError(error, 'unavailable')) return undefined;
      throw error;
    }
  }

  /** The page ends where the first of the sites' own pages does. */
  async #canvass(bucket: Bucket, query: ListQuery, gaps: Gaps): Promise<Page> {
    const { view } = this.context;
    const { liveness } = this.parts;
    const replies = await Promise.all(
      view.plan.sites.map(async ({ name }) => {
        const reply = liveness.isReachable(name)
          ? await orUndefined(liveness.ask(name, KNOWN, { bucketId: bucket.id, ...query }))
          : undefined;
        if (!reply) gaps.sites.add(name);
        return reply ?? [];
      }),
    );
    const pages = replies.flat();
    const [next] = pages.flatMap((page) => page.next ?? []).sort(compareUtf8);
    const isOnPage = (name: string): boolean => next === undefined || compareUtf8(name, next) <= 0;
    const oldestFirst = pages
      .flatMap(({ objects }) => objects)
      .sort((a, b) => compareUtf8(a.key, b.key) || compareUtf8(a.version, b.version));
    return {
      objects: [...new Map(oldestFirst.map((object) => [object.key, object])).values()].filter(({ key }) =>
        isOnPage(key),
      ),
      prefixes: pages.flatMap(({ prefixes }) => prefixes).filter(isOnPage),
      next,
    };
  }
}
