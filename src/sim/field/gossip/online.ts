// Gossip for a mule that is already in the field. Codewords mix only a few symbols at first, so that the mule
// can decode as it goes, and more as it comes to know most of them.
import { pick } from '../../../runtime/random.ts';
import type { Field, Sensor } from '../field.ts';
import { type Codeword, Decoder, degreeOf, mixed } from './codewords.ts';
import { exchange, plainWords, SPATIAL_EXPONENT, type Symbols, type Ways } from './gossip.ts';

const PLAIN_ROUNDS = 40;
const SLOW_ROUNDS = 40;
/** How many of its codewords a sensor tries to fit under the cap. */
const DRAWS = 8;

/** The thesis gives its shape only: 1 until round 40, sublinear until 80, then linear. */
export function degreeCap(round: number): number {
  const slow = Math.min(SLOW_ROUNDS, Math.max(0, round - PLAIN_ROUNDS));
  return 1 + Math.floor(Math.sqrt(slow)) + Math.max(0, round - PLAIN_ROUNDS - SLOW_ROUNDS);
}

/** What the mule has after a round. */
export interface Haul {
  independent: number;
  decoded: Map<number, Uint8Array>;
}

/** In each round the sensors gossip, and the mule takes one step of a random walk and all that it finds there. */
export function* decodeOnline(field: Field, ways: Ways, symbols: Symbols): Generator<Haul> {
  const { random } = field;
  const current = plainWords(symbols);
  const listed = (word: Codeword) => ({ word, degree: degreeOf(word, symbols.size) });
  const lists = new Map([...current].map(([sensor, word]) => [sensor, [listed(word)]]));
  const decoder = new Decoder(symbols.size);
  let mule: Sensor = pick(random, field.live);
  for (let round = 1; ; round++) {
    for (const [sensor, inbox] of exchange(ways, SPATIAL_EXPONENT, current)) {
      const list = lists.get(sensor) ?? [];
      list.push(...inbox.map(listed));
      lists.set(sensor, list);
    }
    for (const [sensor, list] of lists) {
      const chosen: Codeword[] = [];
      for (let draw = 0, room = degreeCap(round); draw < DRAWS && room > 0; draw++) {
        const { word, degree } = pick(random, list);
        if (degree > room || chosen.includes(word)) continue;
        chosen.push(word);
        room -= degree;
      }
      if (chosen[0]) current.set(sensor, chosen.length > 1 ? mixed(random, chosen) : chosen[0]);
    }
    if (mule.neighbours.length > 0) mule = pick(random, mule.neighbours);
    for (const { word } of lists.get(mule) ?? []) decoder.add(word);
    yield { independent: decoder.rank, decoded: decoder.decoded() };
  }
}
