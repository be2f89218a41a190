// Watches a site's memory through its metrics, and keeps the peaks.
import { setTimeout as sleep } from 'node:timers/promises';
import { UserError } from '../../runtime/errors.ts';

const SAMPLE_EVERY_MS = 100;

export interface Peaks {
  /** V8's heap, used or not, and all that its objects hold outside it, buffers included. */
  heapAndBuffersBytes: number;
  residentBytes: number;
  samples: number;
}

export function valueIn(metrics: string, name: string): number {
  const value = new RegExp(`^${name}(?:\\{.*\\})? (\\S+)$`, 'm').exec(metrics)?.[1];
  if (value === undefined) throw new Error(`a site's metrics have no ${name}`);
  return Number(value);
}

/** Samples until `done` aborts, and at least once. */
export async function watchMemory(api: string, done: AbortSignal): Promise<Peaks> {
  const peaks = { heapAndBuffersBytes: 0, residentBytes: 0, samples: 0 };
  do {
    const response = await fetch(`${api}/metrics`);
    const metrics = await response.text();
    if (response.ok) {
      const heldBytes =
        valueIn(metrics, 'nodejs_heap_size_total_bytes') + valueIn(metrics, 'nodejs_external_memory_bytes');
      peaks.heapAndBuffersBytes = Math.max(peaks.heapAndBuffersBytes, heldBytes);
      peaks.residentBytes = Math.max(peaks.residentBytes, valueIn(metrics, 'process_resident_memory_bytes'));
      peaks.samples++;
    } else console.error(`warning: a scrape of memory got ${response.status} ${metrics.slice(0, 200)}`);
    await sleep(SAMPLE_EVERY_MS);
  } while (!done.aborted);
  if (peaks.samples === 0) throw new UserError(`${api} answered no scrape of its memory`);
  return peaks;
}
