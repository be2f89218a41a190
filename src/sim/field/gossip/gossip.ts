// Spreads a few producers' symbols until every sensor has one codeword, and almost any few of those decode.
import type { Field, Sensor } from '../field.ts';
import { type Codeword, mixed, plainWord } from './codewords.ts';
import type { Partners } from './partners.ts';

export const SPATIAL_EXPONENT = 3;

export interface Strategy {
  /** Every sensor passes on its codeword. Otherwise only producers send, and only their own symbol. */
  relays: boolean;
  /** A partner is chosen in proportion to 1 / hops^exponent. */
  exponent: number;
}

/** `uniform-one` is Dimakis, Prabhakaran and Ramchandran's decentralised erasure code. */
export const STRATEGIES = {
  'spatial-gossip': { relays: true, exponent: SPATIAL_EXPONENT },
  'uniform-gossip': { relays: true, exponent: 0 },
  'spatial-one': { relays: false, exponent: SPATIAL_EXPONENT },
  'uniform-one': { relays: false, exponent: 0 },
} satisfies Record<string, Strategy>;

/** By producer. All are of one length. */
export type Symbols = ReadonlyMap<Sensor, Uint8Array>;

export type Ways = Pick<Partners, 'choose' | 'carry'>;

export function plainWords(symbols: Symbols): Map<Sensor, Codeword> {
  const all = [...symbols.values()];
  return new Map([...symbols.keys()].map((producer, index) => [producer, plainWord(index, all)]));
}

/** Each sender sends its codeword to one partner. Gives, by receiver, those that arrived. */
export function exchange(
  { choose, carry }: Ways,
  exponent: number,
  senders: ReadonlyMap<Sensor, Codeword>,
): Map<Sensor, Codeword[]> {
  const inboxes = new Map<Sensor, Codeword[]>();
  for (const [sender, word] of senders) {
    const partner = choose(sender, exponent);
    if (partner && carry(sender, partner)) inboxes.set(partner, [...(inboxes.get(partner) ?? []), word]);
  }
  return inboxes;
}

export class Gossip {
  readonly words: Map<Sensor, Codeword>;
  readonly #plain: Map<Sensor, Codeword>;

  constructor(
    private readonly field: Field,
    private readonly ways: Ways,
    private readonly strategy: Strategy,
    symbols: Symbols,
  ) {
    this.#plain = plainWords(symbols);
    this.words = new Map(this.#plain);
  }

  /** The receiver draws the factors. If the sender did, two that chose each other would end up alike. */
  round(): void {
    const { relays, exponent } = this.strategy;
    for (const [sensor, inbox] of exchange(this.ways, exponent, relays ? this.words : this.#plain)) {
      const own = this.words.get(sensor);
      this.words.set(sensor, mixed(this.field.random, own ? [own, ...inbox] : inbox));
    }
  }
}
