// Reads a GraphML, GML or CSV topology into a connected network in which every link has a round trip.
import { UserError } from '../runtime/errors.ts';
import { checkSize, type Draft, type DraftLink, type Warn } from './draft.ts';
import { readGml } from './formats/gml.ts';
import { readGraphml } from './formats/graphml.ts';
import { readMatrix } from './formats/matrix.ts';
import { fibreRttMs, placeSites } from './geography.ts';
import { at } from './graph.ts';
import { siteNames } from './names.ts';
import type { Network, NetworkSite } from './network.ts';
import { connected } from './parts.ts';
import { counted, quoted, someOf } from './wording.ts';

/** For a link with no round trip in a network with no coordinates. */
const DEFAULT_RTT_MS = 10;

interface Format {
  extension: RegExp;
  /** Recognises a file whose name does not say what it is. */
  content: RegExp;
  read(text: string, warn: Warn): Draft;
}

const FORMATS: Format[] = [
  { extension: /\.(graphml|xml)$/i, content: /^\s*</, read: readGraphml },
  { extension: /\.gml$/i, content: /\bgraph\s*\[/, read: readGml },
  { extension: /\.(csv|tsv)$/i, content: /[,;\t|]/, read: readMatrix },
];

/** A draft whose sites have their names. */
type Named = Omit<Network, 'links'> & { links: DraftLink[] };

export function readNetwork(
  text: string,
  fileName: string,
  { keepLargest = false }: { keepLargest?: boolean | undefined } = {},
): { network: Network; warnings: string[] } {
  const warnings: string[] = [];
  const warn: Warn = (message) => void warnings.push(message);
  try {
    const named = nameSites(readDraft(text, fileName, warn), warn);
    const network = fillGaps(connected(simplify(named, warn), keepLargest, warn), warn);
    return { network, warnings };
  } catch (error) {
    throw error instanceof UserError ? new UserError(`${fileName}: ${error.message}`) : error;
  }
}

function readDraft(text: string, fileName: string, warn: Warn): Draft {
  if (text.trim() === '') throw new UserError('the file is empty');
  const format =
    FORMATS.find(({ extension }) => extension.test(fileName)) ??
    FORMATS.find(({ content }) => content.test(text));
  if (!format) throw new UserError('expected GraphML, GML or a CSV matrix of round trips');
  const draft = format.read(text, warn);
  if (draft.sites.length === 0) throw new UserError('the graph has no nodes');
  checkSize(draft.sites.length, draft.links.length);
  return draft;
}

function nameSites({ sites, links, routing }: Draft, warn: Warn): Named {
  const names = siteNames(sites.map(({ label }) => label));
  const byId = new Map<string, string>();
  for (const [index, { id }] of sites.entries()) {
    if (byId.has(id)) throw new UserError(`two nodes have the id ${quoted(id)}`);
    byId.set(id, at(names, index));
  }
  const numbered = names.filter((name, index) => name !== siteNames([at(sites, index).label])[0]);
  if (numbered.length > 0)
    warn(`numbered ${counted(numbered.length, 'site')} with a repeated name: ${someOf(numbered)}`);
  const nameOf = (id: string): string => {
    const name = byId.get(id);
    if (name === undefined) throw new UserError(`an edge ends at ${quoted(id)}, and no node has that id`);
    return name;
  };
  return {
    sites: sites.map(({ id, coordinates }) => ({ name: nameOf(id), ...(coordinates && { coordinates }) })),
    links: links.map((link) => ({ ...link, from: nameOf(link.from), to: nameOf(link.to) })),
    routing,
  };
}

/** Leaves one link between two sites: the fastest, and of those the widest. */
function simplify(network: Named, warn: Warn): Named {
  const rttMs = (link: DraftLink): number => link.rttMs ?? Number.MAX_VALUE;
  const byPair = new Map<string, DraftLink>();
  for (const link of network.links.filter(({ from, to }) => from !== to)) {
    const pair = [link.from, link.to].sort().join(' ');
    const rival = byPair.get(pair);
    const gain = rival
      ? rttMs(rival) - rttMs(link) || (link.bandwidthMbps ?? 0) - (rival.bandwidthMbps ?? 0)
      : 1;
    if (gain > 0) byPair.set(pair, link);
  }
  const dropped = network.links.length - byPair.size;
  if (dropped > 0) warn(`left out ${counted(dropped, 'parallel or looped link')}`);
  return { ...network, links: [...byPair.values()] };
}

function fillGaps({ sites, links, routing }: Named, warn: Warn): Network {
  const places = placeSites(sites, links);
  const guessed = sites
    .filter(({ name, coordinates }) => !coordinates && places.has(name))
    .map(({ name }) => name);
  if (guessed.length > 0) {
    warn(
      `no coordinates for ${counted(guessed.length, 'site')}, so each is placed among its neighbours: ${someOf(guessed)}`,
    );
  }
  const unmeasured = links.filter(({ rttMs }) => rttMs === undefined).length;
  if (unmeasured > 0) {
    const remedy =
      places.size > 0
        ? 'each is derived from coordinates, as light in fibre on the great circle'
        : `with no coordinates either, each is set to ${DEFAULT_RTT_MS} ms; give the edges an rttMs`;
    warn(`no latency for ${counted(unmeasured, 'link')}: ${remedy}`);
  }
  const derivedRttMs = ({ from, to }: DraftLink): number => {
    const [a, b] = [places.get(from), places.get(to)];
    return a && b ? fibreRttMs(a, b) : DEFAULT_RTT_MS;
  };
  return {
    sites: sites.map(({ name }): NetworkSite => {
      const coordinates = places.get(name);
      return coordinates ? { name, coordinates } : { name };
    }),
    links: links.map((link) => ({ ...link, rttMs: link.rttMs ?? derivedRttMs(link) })),
    routing,
  };
}
