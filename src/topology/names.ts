// Turns labels into site names: unique DNS labels that Kubernetes accepts too.

/** Leaves room in a 63-character label for what Kubernetes objects add to a site's name. */
const MAX_NAME_CHARS = 40;
/** Stands for the global buckets in DNS names. */
const RESERVED_NAME = 'global';
/** Latin letters that Unicode does not split into a base and an accent. */
const PLAIN_LETTERS = new Map(
  Object.entries({ ß: 'ss', æ: 'ae', œ: 'oe', ø: 'o', ł: 'l', đ: 'd', ð: 'd', þ: 'th', ı: 'i', ħ: 'h' }),
);

/** The first site to want a name has it. Later ones get `-2`, `-3` and so on. */
export function siteNames(labels: readonly string[]): string[] {
  const wishes = labels.map(toName);
  const wished = new Set(wishes);
  const taken = new Set([RESERVED_NAME]);
  return wishes.map((wish) => {
    let name = wish;
    for (let copy = 2; taken.has(name) || (name !== wish && wished.has(name)); copy++) {
      name = `${shorten(wish, MAX_NAME_CHARS - `-${copy}`.length)}-${copy}`;
    }
    taken.add(name);
    return name;
  });
}

function toName(label: string): string {
  const plain = label
    .normalize('NFKD')
    .toLowerCase()
    .replace(/[\p{M}'’]/gu, '')
    .replace(/[^a-z0-9]/gu, (letter) => PLAIN_LETTERS.get(letter) ?? '-')
    .replace(/-+/g, '-')
    .replace(/^-/, '');
  return shorten(/^[a-z]/.test(plain) ? plain : `site-${plain}`, MAX_NAME_CHARS);
}

function shorten(name: string, maxChars: number): string {
  return name.slice(0, maxChars).replace(/-$/, '');
}
