// Turns readings into segments. A slow sensor would make countless tiny objects, so a small segment stays open
// and is written again with what follows. It alternates between two keys: an overwrite hides the old version
// before the new one is placed, and the twin still has everything that was safe.
import { hash } from 'node:crypto';
import type { Context } from '../../location/context.ts';
import type { Outbox } from '../../location/outbox.ts';
import type { Bucket, Objects } from '../../objects/api.ts';
import { eachLimited, KeyedLock } from '../../runtime/concurrency.ts';
import { randomId } from '../../runtime/random.ts';
import { UNTIL_WOKEN, type Worker } from '../../runtime/workers.ts';
import { objectId } from '../../store/versions.ts';
import type { Reading } from '../reading.ts';
import { etagOf, segmentKey, twinOf, windowName, windowOf } from './keys.ts';
import { exposedBytes } from './safety.ts';
import { encodeSegment, MAX_SEGMENT_READINGS, type Sample, sortedDistinct } from './segment.ts';

/** Writing this much again costs about as much as the messages that place and announce any object. */
const CLOSE_AT_BYTES = 4096;
const OPEN_FOR_MS = 3_600_000;
/** Beyond either, the segments that were written longest ago are closed. */
const MOST_OPEN = { segments: 2048, readings: 200_000 };
/** An open segment that has been quiet this long loses its twin. */
const QUIET_MS = 60_000;
const TIDY_EVERY_MS = 2_000;
const WRITES_AT_ONCE = 16;

/** A segment that may yet be written again, with more readings. */
interface Head {
  /** As `placeOf` gives it. */
  place: string;
  bucket: Bucket;
  /** The twin that was written last. */
  key: string;
  samples: Sample[];
  closesAtMs: number;
  writtenMs: number;
}

export class SegmentWriter {
  readonly #lock = new KeyedLock();
  readonly #open = new Map<string, Head>();
  /** Those whose older twin is still stored. */
  readonly #twinned = new Set<Head>();
  #tidier: Worker | undefined;

  constructor(
    private readonly context: Context,
    private readonly parts: { objects: Objects; outbox: Outbox },
  ) {}

  /** Resolves once every reading is on this site's disk, with the bytes that it wrote. `site` took them. */
  async write(bucket: Bucket, readings: readonly Reading[], site: string): Promise<number> {
    let writtenBytes = 0;
    await eachLimited(byWindow(readings), WRITES_AT_ONCE, ([window, samples]) =>
      this.#lock.run(placeOf(bucket, window, site), async () => {
        for (let rest = sortedDistinct(samples); rest.length > 0; ) {
          const head = this.#headOf(bucket, window, site);
          const room = MAX_SEGMENT_READINGS - head.samples.length;
          const sizeBytes = await this.#extend(head, rest.slice(0, room));
          writtenBytes += sizeBytes;
          rest = rest.slice(room);
        }
      }),
    );
    this.#closeExcess();
    // A site without sensors has no such worker.
    this.#tidier ??= this.context.workers.start('segment twins', () => this.#tidy());
    this.#tidier.wake();
    return writtenBytes;
  }

  #headOf(bucket: Bucket, window: string, site: string): Head {
    const { clock, random } = this.context;
    const place = placeOf(bucket, window, site);
    const nowMs = clock.monotonicMs();
    const open = this.#open.get(place);
    if (open && nowMs < open.closesAtMs) return open;
    // A segment's age starts again with each write, which must not keep its first readings much beyond their time.
    const retentionMs = 1000 * (bucket.declared?.expiry[0]?.afterSeconds ?? Number.POSITIVE_INFINITY);
    const closesAtMs = nowMs + Math.min(OPEN_FOR_MS, retentionMs / 10);
    const key = segmentKey(window, site, randomId(random));
    return { place, bucket, key, samples: [], closesAtMs, writtenMs: nowMs };
  }

  async #extend(head: Head, fresh: Sample[]): Promise<number> {
    const samples = sortedDistinct([...head.samples, ...fresh]);
    const bytes = encodeSegment(samples);
    // The other twin may be overwritten only once this one is also at another site.
    const switchesTwin = head.samples.length > 0 && (await this.#isSafe(head));
    const key = switchesTwin ? twinOf(head.key) : head.key;
    const [first, last] = [samples[0], samples.at(-1)] as [Sample, Sample];
    const etag = etagOf(hash('md5', bytes), first.timeUs, last.timeUs);
    // If this fails it may still have been stored, so nothing more is built on the head.
    this.#open.delete(head.place);
    const hasTwin = this.#twinned.delete(head) || switchesTwin;
    await this.parts.objects.put(head.bucket, key, {
      body: once(bytes),
      sizeBytes: bytes.length,
      describe: () => ({ etag, headers: [['content-type', 'application/gzip']], tags: [] }),
    });
    Object.assign(head, { key, samples, writtenMs: this.context.clock.monotonicMs() });
    if (hasTwin) this.#twinned.add(head);
    if (bytes.length < CLOSE_AT_BYTES && samples.length < MAX_SEGMENT_READINGS)
      this.#open.set(head.place, head);
    else this.#close(head);
    return bytes.length;
  }

  async #isSafe({ bucket, key }: Head): Promise<boolean> {
    return (await exposedBytes(this.context, objectId(bucket.id, key))) === 0;
  }

  #close(head: Head): void {
    if (this.#open.get(head.place) === head) this.#open.delete(head.place);
    head.closesAtMs = Number.NEGATIVE_INFINITY;
  }

  #closeExcess(): void {
    const nowMs = this.context.clock.monotonicMs();
    let readings = 0;
    for (const [index, head] of [...this.#open.values()].reverse().entries()) {
      readings += head.samples.length;
      if (index >= MOST_OPEN.segments || readings > MOST_OPEN.readings || nowMs >= head.closesAtMs)
        this.#close(head);
    }
  }

  /** A twin that a crash leaves behind only takes room, since a reader takes the newer of the two. */
  async #tidy(): Promise<number> {
    const { clock, view } = this.context;
    for (const head of [...this.#twinned]) {
      await this.#lock.run(head.place, async () => {
        if (clock.monotonicMs() < Math.min(head.closesAtMs, head.writtenMs + QUIET_MS)) return;
        if (!this.#twinned.has(head) || !(await this.#isSafe(head))) return;
        // No listing may show the delete without the version that makes up for it.
        if (await this.parts.outbox.hasAnnouncement(view.plan.root, objectId(head.bucket.id, head.key)))
          return;
        this.#twinned.delete(head);
        await this.parts.objects.delete(head.bucket, twinOf(head.key));
      });
    }
    return this.#twinned.size > 0 ? TIDY_EVERY_MS : UNTIL_WOKEN;
  }
}

/** One segment at a time is open for each of these. */
function placeOf(bucket: Bucket, window: string, site: string): string {
  return `${bucket.id} ${window} ${site}`;
}

function byWindow(readings: readonly Reading[]): [window: string, Reading[]][] {
  const groups = new Map<string, Reading[]>();
  for (const reading of readings) {
    const group = `${windowOf(reading.timeUs)} ${reading.type}`;
    const members = groups.get(group);
    if (members) members.push(reading);
    else groups.set(group, [reading]);
  }
  return [...groups.values()].map((members) => {
    const { type, timeUs } = members[0] as Reading;
    return [windowName(type, windowOf(timeUs)), members];
  });
}

async function* once(bytes: Uint8Array): AsyncGenerator<Uint8Array> {
  yield bytes;
}
