// The node and edge attributes that GraphML and GML files share.
import { UserError } from '../../runtime/errors.ts';
import { type DraftLink, type DraftSite, MAX_RTT_MS } from '../draft.ts';
import { quoted } from '../wording.ts';

/** By name, in lower case and without punctuation, so that `rtt_ms` is `rttMs`. */
export type Attributes = Map<string, string>;

interface Quantity {
  names: string[];
  min: number;
  max: number;
}

const LATITUDE = { names: ['latitude', 'lat'], min: -90, max: 90 };
const LONGITUDE = { names: ['longitude', 'lon', 'lng', 'long'], min: -180, max: 180 };
const LINK_QUANTITIES = {
  rttMs: { names: ['rttms', 'rtt', 'latencyms', 'latency'], min: 0, max: MAX_RTT_MS },
  jitterMs: { names: ['jitterms'], min: 0, max: MAX_RTT_MS },
  lossPercent: { names: ['losspercent'], min: 0, max: 100 },
  bandwidthMbps: { names: ['bandwidthmbps'], min: 0.001, max: 1e9 },
};
/** The Internet Topology Zoo's link speed, in bits a second. */
const ZOO_SPEED = { names: ['linkspeedraw'], min: 0, max: 1e15 };

export function attributesOf(entries: Iterable<readonly [string, string]>): Attributes {
  const attributes: Attributes = new Map();
  for (const [name, value] of entries) {
    if (value.trim() !== '') attributes.set(name.toLowerCase().replace(/[^a-z0-9]/g, ''), value.trim());
  }
  return attributes;
}

export function draftSite(id: string | undefined, attributes: Attributes): DraftSite {
  if (id === undefined) throw new UserError('a node has no id');
  const label = attributes.get('label') ?? attributes.get('name') ?? id;
  const latitude = read(attributes, LATITUDE, `node ${quoted(label)}`);
  const longitude = read(attributes, LONGITUDE, `node ${quoted(label)}`);
  if (latitude === undefined || longitude === undefined) return { id, label };
  return { id, label, coordinates: { latitude, longitude } };
}

export function draftLink(
  from: string | undefined,
  to: string | undefined,
  attributes: Attributes,
): DraftLink {
  if (from === undefined || to === undefined) throw new UserError('an edge lacks its source or its target');
  const owner = `the edge from ${quoted(from)} to ${quoted(to)}`;
  const link: DraftLink = { from, to };
  const bitsPerSecond = read(attributes, ZOO_SPEED, owner);
  if (bitsPerSecond) link.bandwidthMbps = bitsPerSecond / 1e6;
  for (const field of Object.keys(LINK_QUANTITIES) as (keyof typeof LINK_QUANTITIES)[]) {
    const value = read(attributes, LINK_QUANTITIES[field], owner);
    if (value !== undefined) link[field] = value;
  }
  return link;
}

function read(attributes: Attributes, { names, min, max }: Quantity, owner: string): number | undefined {
  const name = names.find((candidate) => attributes.has(candidate));
  const text = name && attributes.get(name);
  // Graph libraries write NaN for a value that is missing.
  if (!text || /^nan$/i.test(text)) return undefined;
  const value = /^[-+]?[\d.]+(e[-+]?\d+)?$/i.test(text) ? Number(text) : Number.NaN;
  if (value >= min && value <= max) return value;
  throw new UserError(
    `${owner} has ${name} ${quoted(text)}; expected a number from ${min} to ${max}, such as 4.5`,
  );
}
