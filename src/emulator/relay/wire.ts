// One direction between two sites: works out when bytes leave and arrive. All the pair's traffic shares it.

import type { Shape } from '../../resources/paths.ts';
import type { Random } from '../../runtime/random.ts';

const PACKET_BYTES = 1460;
/** Streams take turns on a wire, each for about this long, so a transfer does not hold up a heartbeat. */
const TURN_MS = 1;
/** Passing through the relay takes a wake-up and a second send. That counts towards the delay. */
export const HANDLING_MS = 0.15;

export interface Passage {
  /** When the last byte has left, and the wire is free. */
  sentMs: number;
  arrivesMs: number;
  /** Whether one of its packets was dropped on the way. */
  lost: boolean;
}

export class Wire {
  #freeMs = 0;
  readonly #waiting = new Set<() => void>();

  constructor(
    public shape: Shape,
    private readonly random: Random,
  ) {}

  /** The most that a stream sends in one turn. */
  get turnBytes(): number {
    return Math.max(PACKET_BYTES, Math.floor(this.#bytesPerMs * TURN_MS));
  }

  backlogMs(nowMs: number): number {
    return Math.max(0, this.#freeMs - nowMs);
  }

  send(sizeBytes: number, readyMs: number): Passage {
    const { delayMs, jitterMs, lossPercent, bandwidthMbps } = this.shape;
    const sentMs = bandwidthMbps ? Math.max(this.#freeMs, readyMs) + sizeBytes / this.#bytesPerMs : readyMs;
    if (bandwidthMbps) this.#freeMs = sentMs;
    const intact = (1 - lossPercent / 100) ** Math.ceil(sizeBytes / PACKET_BYTES);
    return {
      sentMs,
      arrivesMs: sentMs + Math.max(0, delayMs - HANDLING_MS + (jitterMs && jitterMs * this.#normal())),
      lost: lossPercent > 0 && this.random() >= intact,
    };
  }

  reshape(shape: Shape): void {
    if (shape.bandwidthMbps !== this.shape.bandwidthMbps) this.#freeMs = 0;
    this.shape = shape;
    if (shape.blocked) return;
    const waiting = [...this.#waiting];
    this.#waiting.clear();
    for (const resume of waiting) resume();
  }

  /** Calls `resume` once, when the wire is no longer blocked. */
  whenOpen(resume: () => void): void {
    this.#waiting.add(resume);
  }

  forget(resume: () => void): void {
    this.#waiting.delete(resume);
  }

  get #bytesPerMs(): number {
    return (this.shape.bandwidthMbps ?? Infinity) * 125;
  }

  /** Box and Muller's transform. */
  #normal(): number {
    return Math.sqrt(-2 * Math.log(1 - this.random())) * Math.cos(2 * Math.PI * this.random());
  }
}
