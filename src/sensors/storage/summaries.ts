// Aggregates, computed where the data is: each hour is tallied by a site that pins it, and only tallies travel.
import * as z from 'zod';
import { requireBucket } from '../../location/bucket-table.ts';
import type { Context } from '../../location/context.ts';
import type { Liveness } from '../../location/liveness.ts';
import { method } from '../../peer/peers.ts';
import { layoutOf } from '../../placement/policies.ts';
import { orUndefined } from '../../runtime/concurrency.ts';
import { bucketIdSchema, objectId } from '../../store/versions.ts';
import { type Listed, WINDOW_US } from './keys.ts';
import {
  type Gaps,
  type Grouping,
  groupingSchema,
  type Selection,
  type Summary,
  selectionSchema,
} from './query.ts';
import type { Scanner } from './scanner.ts';
import { objectSummarySchema, type Window } from './segment-index.ts';
import { cellSchema, Tally } from './tally.ts';

const WINDOWS_AT_ONCE = 8;
const TALLY_MS = 60_000;

const requestSchema = z.object({
  segments: z.array(objectSummarySchema.extend({ bucketId: bucketIdSchema })),
  selection: selectionSchema,
  grouping: groupingSchema,
});
const replySchema = z.object({ cells: z.array(cellSchema), missedSegments: z.number() });

type Request = z.infer<typeof requestSchema>;
type Reply = z.infer<typeof replySchema>;

const TALLY = method('sensors.tally', requestSchema, replySchema, 'bulk');

export class Summaries {
  constructor(
    private readonly context: Context,
    private readonly parts: { scanner: Scanner; liveness: Liveness },
  ) {
    context.peers.handle(TALLY, (request) => this.#tallyHere(request));
  }

  async *over(
    windows: AsyncIterable<Window>,
    selection: Selection,
    grouping: Grouping,
    gaps: Gaps,
  ): AsyncGenerator<Summary[]> {
    const total = new Tally(grouping);
    const pending: { endUs: number; reply: Promise<Reply> }[] = [];
    async function* gather(keep: number): AsyncGenerator<Summary[]> {
      for (const { endUs, reply } of pending.splice(0, Math.max(0, pending.length - keep))) {
        const { cells, missedSegments } = await reply;
        gaps.segments += missedSegments;
        for (const cell of cells) total.merge(cell);
        yield total.take(endUs);
      }
    }
    for await (const { startUs, segments } of windows) {
      const reply = this.#tally({ segments, selection, grouping });
      // Its failure is met when its turn comes.
      reply.catch(() => {});
      pending.push({ endUs: startUs + WINDOW_US, reply });
      yield* gather(WINDOWS_AT_ONCE - 1);
    }
    yield* gather(0);
    yield total.take(Number.POSITIVE_INFINITY);
  }

  /** If the holder fails, or misses something that this site may reach, the segments come here instead. */
  async #tally(request: Request): Promise<Reply> {
    const holder = await this.#bestHolder(request.segments);
    const reply =
      holder === this.context.site
        ? undefined
        : await orUndefined(this.parts.liveness.ask(holder, TALLY, request, TALLY_MS));
    return reply?.missedSegments === 0 ? reply : this.#tallyHere(request);
  }

  /** The site in reach at which the policy puts most of the bytes. Of equals, the nearest. */
  async #bestHolder(segments: Listed[]): Promise<string> {
    const { view, tables, site } = this.context;
    const bytesAt = new Map([[site, 0]]);
    for (const { bucketId, key, version, sizeBytes } of segments) {
      const { ranked, count } = layoutOf(
        view,
        await requireBucket(tables, bucketId),
        objectId(bucketId, key),
        version,
      );
      for (const holder of ranked.slice(0, count))
        bytesAt.set(holder, (bytesAt.get(holder) ?? 0) + sizeBytes);
    }
    const inReach = [...bytesAt.keys()].filter((holder) => this.parts.liveness.isReachable(holder));
    const [best = site] = view
      .byDistance(inReach)
      .sort((a, b) => (bytesAt.get(b) ?? 0) - (bytesAt.get(a) ?? 0));
    return best;
  }

  async #tallyHere({ segments, selection, grouping }: Request): Promise<Reply> {
    const tally = new Tally(grouping);
    const gaps: Gaps = { sites: new Set(), segments: 0 };
    for await (const batch of this.parts.scanner.scan(segments, selection, gaps))
      for (const reading of batch) tally.add(reading);
    return { cells: tally.cells, missedSegments: gaps.segments };
  }
}
