// Quotes, lists and counts for messages, which stay one short line whatever the input holds.

const MAX_QUOTED_CHARS = 60;

export function quoted(text: string): string {
  const short = text.length > MAX_QUOTED_CHARS ? `${text.slice(0, MAX_QUOTED_CHARS)}…` : text;
  return `"${short.replace(/\p{Cc}/gu, ' ')}"`;
}

/** `a, b, c and 4 more`. */
export function someOf(items: readonly string[], shown = 6): string {
  const rest = items.length - shown;
  return items.slice(0, shown).join(', ') + (rest > 0 ? ` and ${rest} more` : '');
}

/** `1 site`, `2 sites`. */
export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
