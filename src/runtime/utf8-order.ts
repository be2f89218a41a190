// The order of strings by their UTF-8 bytes, which is S3's and the catalogue's. JavaScript's own order differs.

const LAST_CODE_POINT = 0x10ffff;

/** UTF-16 puts surrogates below U+E000; by code point, and so in UTF-8, they come after U+FFFF. */
const rank = (unit: number): number => (unit >= 0xd800 && unit < 0xe000 ? unit + 0x10000 : unit);

export function compareUtf8(a: string, b: string): number {
  const shared = Math.min(a.length, b.length);
  for (let index = 0; index < shared; index++) {
    const difference = rank(a.charCodeAt(index)) - rank(b.charCodeAt(index));
    if (difference !== 0) return difference;
  }
  return a.length - b.length;
}

/** The least string after `text`. */
export function justAfter(text: string): string {
  return `${text}\0`;
}

/** The least string after all that start with `prefix`, if there is one. */
export function pastPrefix(prefix: string): string | undefined {
  const points = [...prefix].map((character) => character.codePointAt(0) as number);
  while (points.at(-1) === LAST_CODE_POINT) points.pop();
  const last = points.pop();
  return last === undefined
    ? undefined
    : String.fromCodePoint(...points, last === 0xd7ff ? 0xe000 : last + 1);
}
