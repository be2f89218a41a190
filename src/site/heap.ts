// How far V8 lets a site's heap grow between collections.
import { totalmem } from 'node:os';
import { setFlagsFromString } from 'node:v8';

/** With less than this, the garbage would cost more than the collections do. */
const LEAST_MEMORY_BYTES = 512 * 1024 * 1024;

/**
 * V8 counts buffers against the heap's room to grow, and frees the young ones only once they reach 32 MB. Left with
 * less room than that, as a small heap is, it collects the whole heap for every 30 MB that a site streams.
 */
export function leaveRoomForBuffers(): void {
  const memoryBytes = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
  if (memoryBytes >= LEAST_MEMORY_BYTES) setFlagsFromString('--heap-growing-percent=300');
}
