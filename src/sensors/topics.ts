// Matches a topic against the streams' patterns.
import type { PlannedStream } from '../resources/plan.ts';
import { DEFAULT_STREAM } from '../resources/stream-names.ts';

const WILDCARDS = ['+', '{sensor}', '{type}'];

export interface Route {
  stream: PlannedStream;
  /** The levels that `{sensor}` matched, joined by `/`. */
  sensor: string | undefined;
  type: string | undefined;
  /** The topic's levels, but for those that `{type}` matched. */
  levels: string[];
}

/** The patterns as a broker takes them. It may send a message once for each match, so none lies within another. */
export function filtersOf(streams: readonly PlannedStream[]): string[] {
  const filters = [...new Set(streams.map(({ topic }) => topic.replace(/\{sensor\}|\{type\}/g, '+')))];
  const covers = (wide: string[], narrow: string[]): boolean =>
    matches(wide, narrow) && (narrow.at(-1) !== '#' || (wide.at(-1) === '#' && wide.length <= narrow.length));
  return filters.filter(
    (filter) => !filters.some((other) => other !== filter && covers(other.split('/'), filter.split('/'))),
  );
}

/** Of several streams that match, the one that is more exact at the first level where they differ wins. */
export function routerOf(streams: readonly PlannedStream[]): (topic: string) => Route | undefined {
  const ranked = streams
    .map((stream) => ({ stream, pattern: stream.topic.split('/'), rank: rankOf(stream) }))
    .sort((a, b) => (a.rank < b.rank ? -1 : 1));
  return (topic) => {
    const levels = topic.split('/');
    const found = ranked.find(({ pattern }) => matches(pattern, levels));
    if (!found) return undefined;
    const { stream, pattern } = found;
    const captured = (name: string): string | undefined =>
      pattern.includes(name) ? levels.filter((_, index) => pattern[index] === name).join('/') : undefined;
    const type = captured('{type}');
    const rest = type === undefined ? levels : levels.filter((_, index) => pattern[index] !== '{type}');
    return { stream, sensor: captured('{sensor}'), type, levels: rest };
  };
}

function rankOf({ name, topic }: PlannedStream): string {
  const looseness = topic.split('/').map((level) => (level === '#' ? 3 : WILDCARDS.includes(level) ? 2 : 1));
  return `${looseness.join('')} ${name === DEFAULT_STREAM ? '~' : name}`;
}

/** As in MQTT, `#` also matches its parent, and no wildcard matches a first level that starts with `$`. */
function matches(pattern: string[], levels: string[]): boolean {
  if (levels[0]?.startsWith('$') && pattern[0] !== levels[0]) return false;
  for (const [index, wanted] of pattern.entries()) {
    if (wanted === '#') return true;
    if (index >= levels.length || (wanted !== levels[index] && !WILDCARDS.includes(wanted))) return false;
  }
  return pattern.length === levels.length;
}
