// Holds background transfers to a rate, however many of them share it.
import type { BucketRow } from '../location/bucket-table.ts';
import type { Context } from '../location/context.ts';
import type { View } from '../location/view.ts';
import { sleep } from '../runtime/clock.ts';
import { BLOCK_BYTES } from '../store/blocks.ts';
import { bucketNameOf } from '../store/versions.ts';

const DEFAULT_MBPS = 100;
const BYTES_PER_MS_PER_MBPS = 125;
/** A debt shorter than this is not worth a timer. */
const LEAST_REST_MS = 20;

export function moveBytesPerMs(view: View, bucket: BucketRow): number {
  return BYTES_PER_MS_PER_MBPS * (view.declared(bucketNameOf(bucket.id))?.moveMbps ?? DEFAULT_MBPS);
}

export class Pace {
  #paidUntilMs = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly context: Pick<Context, 'clock' | 'workers'>,
    public bytesPerMs: number,
  ) {}

  /** Waits until the rate allows for this much more. Idle time is not saved up. */
  async spend(sizeBytes: number): Promise<void> {
    const { clock, workers } = this.context;
    const nowMs = clock.monotonicMs();
    this.#paidUntilMs = Math.max(this.#paidUntilMs, nowMs) + sizeBytes / this.bytesPerMs;
    const restMs = this.#paidUntilMs - nowMs;
    if (restMs >= LEAST_REST_MS) await sleep(clock, restMs, workers.signal);
  }
}

/** Gives a block at a time, so that a slow rate makes no long silence. */
export async function* paced(
  body: AsyncIterable<Uint8Array>,
  pace: Pace | undefined,
): AsyncGenerator<Uint8Array> {
  for await (const bytes of body) {
    for (let start = 0; start < bytes.length; start += BLOCK_BYTES) {
      const block = bytes.subarray(start, start + BLOCK_BYTES);
      await pace?.spend(block.length);
      yield block;
    }
  }
}
