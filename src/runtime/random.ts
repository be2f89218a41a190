// Randomness as protocol code sees it: from the system in a live site, from a seed everywhere else.

/** Returns a number in [0, 1). Not for secrets. */
export type Random = () => number;

export const systemRandom: Random = Math.random;

/** Chris Doty-Humphrey's small fast counting generator, with 128 bits of state. */
export function seededRandom(seed: number): Random {
  let [a, b, c, counter] = [0, seed | 0, Math.floor(seed / 2 ** 32) | 0, 1];
  const next = (): number => {
    const result = (a + b + counter++) | 0;
    a = b ^ (b >>> 9);
    b = (c + (c << 3)) | 0;
    c = (((c << 21) | (c >>> 11)) + result) | 0;
    return (result >>> 0) / 2 ** 32;
  };
  for (let round = 0; round < 12; round++) next();
  return next;
}

/** An integer in [0, bound). */
export function randomBelow(random: Random, bound: number): number {
  return Math.floor(random() * bound);
}

export function pick<T>(random: Random, items: readonly T[]): T {
  if (items.length === 0) throw new RangeError('cannot pick from an empty list');
  return items[randomBelow(random, items.length)] as T;
}

export function shuffled<T>(random: Random, items: readonly T[]): T[] {
  const result = [...items];
  for (let last = result.length - 1; last > 0; last--) {
    const other = randomBelow(random, last + 1);
    [result[last], result[other]] = [result[other] as T, result[last] as T];
  }
  return result;
}

/** 96 random bits, in hex. */
export function randomId(random: Random): string {
  const word = (): string =>
    randomBelow(random, 2 ** 32)
      .toString(16)
      .padStart(8, '0');
  return word() + word() + word();
}
