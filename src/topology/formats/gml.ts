// Reads the Graph Modelling Language: nested lists of `key value` pairs.
import { UserError } from '../../runtime/errors.ts';
import type { Draft } from '../draft.ts';
import { quoted } from '../wording.ts';
import { type Attributes, attributesOf, draftLink, draftSite } from './attributes.ts';

type List = [key: string, value: string | List][];

const TOKEN = /#[^\n]*|"[^"]*"?|[[\]]|[^\s[\]"]+/g;
const NAMED_CHARACTERS = new Map(
  Object.entries({ amp: '&', quot: '"', lt: '<', gt: '>', apos: "'", szlig: 'ß' }),
);

export function readGml(text: string): Draft {
  const graphs = lists(parse(text), 'graph');
  const [graph] = graphs;
  if (!graph || graphs.length > 1) throw new UserError(`expected one "graph [ … ]", found ${graphs.length}`);
  const all = (key: string): Attributes[] => lists(graph, key).map(attributes);
  return {
    sites: all('node').map((node) => draftSite(node.get('id'), node)),
    links: all('edge').map((edge) => draftLink(edge.get('source'), edge.get('target'), edge)),
    routing: 'shortest',
  };
}

function parse(text: string): List {
  const refuse = (offset: number, cause: string): UserError =>
    new UserError(`line ${text.slice(0, offset).split('\n').length}: bad GML: ${cause}`);
  const enclosing: { list: List; offset: number }[] = [];
  let list: List = [];
  let key: string | undefined;
  for (const { 0: token, index } of text.matchAll(TOKEN)) {
    if (token.startsWith('#')) continue;
    if (key !== undefined) {
      if (token === ']') throw refuse(index, `${quoted(key)} has no value`);
      if (/^"[^"]*$/.test(token)) throw refuse(index, 'this string is never closed');
      const value: string | List = token === '[' ? [] : unquote(token);
      list.push([key.toLowerCase(), value]);
      key = undefined;
      if (typeof value === 'string') continue;
      enclosing.push({ list, offset: index });
      list = value;
    } else if (token === ']') {
      const outer = enclosing.pop();
      if (!outer) throw refuse(index, 'this "]" closes nothing');
      list = outer.list;
    } else if (/^[a-z_][\w.-]*$/i.test(token)) {
      key = token;
    } else {
      throw refuse(index, `expected a key, found ${quoted(token)}`);
    }
  }
  const unclosed = enclosing.pop();
  if (unclosed) throw refuse(unclosed.offset, 'this "[" is never closed');
  if (key !== undefined) throw refuse(text.length, `${quoted(key)} has no value`);
  return list;
}

/** Strings spell other characters as HTML does. An accented letter keeps its base, which is all a name needs. */
function unquote(token: string): string {
  if (!token.startsWith('"')) return token;
  return token.slice(1, -1).replace(/&(#?\w+);/g, (reference, name: string) => {
    const codePoint = name.startsWith('#') ? Number(`0${name.slice(1)}`) : Number.NaN;
    if (Number.isInteger(codePoint) && codePoint <= 0x10ffff) return String.fromCodePoint(codePoint);
    const base = /^(\w)(acute|grave|circ|uml|tilde|cedil|ring|slash)$/.exec(name)?.[1];
    return NAMED_CHARACTERS.get(name) ?? base ?? reference;
  });
}

function lists(list: List, wanted: string): List[] {
  return list.flatMap(([key, value]) => (key === wanted && typeof value !== 'string' ? [value] : []));
}

function attributes(list: List): Attributes {
  return attributesOf(list.filter((entry): entry is [string, string] => typeof entry[1] === 'string'));
}
