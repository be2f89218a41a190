// Pampa, the broadcast of Miranda, Leggio, Rodrigues and Raatikainen. A node holds a new message for longer the
// stronger its signal was, so the furthest repeat it first, and those that hear enough repeats stay quiet.
// It sends nothing itself: radios and site links each carry out its decisions in their own way.
import type { Clock } from '../../runtime/clock.ts';
import { evictOldest } from '../../runtime/eviction.ts';

/** A wave that returns after this many later ones is taken for new. */
const REMEMBERED_WAVES = 16_384;

export interface Hearing<Message, Node> {
  message: Message;
  from: Node;
  /** From 0 at the edge of the range to 1 beside the sender. */
  strength: number;
}

/** `wave` names one broadcast, through all its repeats. */
export interface Broadcast {
  wave: string;
}

export interface Decision<Message, Node> {
  /** The first hearing, then those of the hold period. */
  hearings: Hearing<Message, Node>[];
  repeat: boolean;
}

export interface PampaOptions {
  clock: Pick<Clock, 'after'>;
  /** A node that hears this many repeats while it holds a message does not repeat it. */
  threshold: number;
}

export class Pampa<Message extends Broadcast, Node> {
  /** By wave: the hearings so far, or null once the node has decided. */
  readonly #waves = new Map<string, Hearing<Message, Node>[] | null>();

  constructor(private readonly options: PampaOptions) {}

  /** Leaves a wave alone from now on, as its source does. Says whether the wave was new. */
  ignore(wave: string): boolean {
    if (this.#waves.has(wave)) return false;
    this.#remember(wave, null);
    return true;
  }

  /** Counts a repeat if its wave is being held, and says whether the wave is known. */
  overhear(hearing: Hearing<Message, Node>): boolean {
    const earlier = this.#waves.get(hearing.message.wave);
    earlier?.push(hearing);
    return earlier !== undefined;
  }

  /** Says whether the wave is new. If so, `decide` is called after the strength's share of `longestHoldMs`. */
  hear(
    hearing: Hearing<Message, Node>,
    longestHoldMs: number,
    decide: (decision: Decision<Message, Node>) => void,
  ): boolean {
    const { wave } = hearing.message;
    if (this.overhear(hearing)) return false;
    const hearings = [hearing];
    this.#remember(wave, hearings);
    this.options.clock.after(hearing.strength * longestHoldMs, () => {
      this.#remember(wave, null);
      decide({ hearings, repeat: hearings.length - 1 < this.options.threshold });
    });
    return true;
  }

  #remember(wave: string, hearings: Hearing<Message, Node>[] | null): void {
    this.#waves.set(wave, hearings);
    evictOldest(this.#waves, REMEMBERED_WAVES);
  }
}
