// The dashboard of reads: how long it takes to find a copy, where copies are found, and what crosses the network.
import { METRICS } from '../metrics.ts';
import { board, figure, forEachSite, graph, listing, spread } from './panels.ts';
import { inRange, part, percentile, perSecond, share } from './queries.ts';

const { lookupSeconds, lookupHops, readSeconds, transferBytes, peerBytes } = METRICS;
const reads = part(readSeconds, 'count');
const lookups = part(lookupSeconds, 'count');
const FOUND = 'outcome="found"';
const LOCAL = 'found="local"';
const SENT = 'direction="sent"';

const overall = [
  figure(
    { title: 'Reads', description: 'GetObject requests served in the time range.' },
    'short',
    inRange(reads, ''),
  ).decimals(0),
  figure(
    { title: 'Hit rate', description: 'The share of those reads that a copy at the same site answered.' },
    'percentunit',
    share(reads, '', LOCAL, inRange),
  ),
  figure(
    { title: 'Mean lookup', description: 'Time to find a copy at another site, over the time range.' },
    's',
    `${inRange(part(lookupSeconds, 'sum'), '', FOUND)} / ${inRange(lookups, '', FOUND)}`,
  ),
  figure(
    {
      title: 'Failed lookups',
      description: 'The share that ended in a 503, because a site was out of reach.',
    },
    'percentunit',
    share(lookups, '', 'outcome="failed"', inRange),
    { green: null, orange: 0.001, red: 0.05 },
  ),
];

const percentilesBy = (label: string, ranks: number[]): Record<string, string> =>
  Object.fromEntries(
    ranks.map((rank) => [`{{${label}}} p${rank}`, percentile(rank, lookupSeconds, label, FOUND)]),
  );

const latency = [
  [
    graph(
      {
        title: 'Lookup time by mode',
        description:
          'Lookups that found a copy. The time runs until the holder has answered, so it includes a small object.',
      },
      's',
      percentilesBy('mode', [50, 95, 99]),
    ),
    graph(
      { title: 'Lookup time by site', description: 'Lookups that found a copy, by the site that asked.' },
      's',
      percentilesBy('site', [50, 95]),
    ),
  ],
  [
    spread(
      {
        title: 'Lookup time heatmap',
        description: 'Lookups a second, by duration. Each band is a distance to a copy.',
      },
      's',
      perSecond(part(lookupSeconds, 'bucket'), 'le', FOUND),
    ),
    graph(
      { title: 'Lookups by outcome', description: 'absent is a 404 from the authority; failed is a 503.' },
      'ops',
      { '{{outcome}}': perSecond(lookups, 'outcome') },
    ),
  ],
  [
    spread(
      { title: 'Hops', description: 'Lookups a second, by the number of other location servers visited.' },
      'short',
      perSecond(part(lookupHops, 'bucket'), 'le'),
    ),
    graph(
      { title: 'Mean hops by site', description: 'It falls as copies and their records spread near a site.' },
      'short',
      forEachSite(
        `${perSecond(part(lookupHops, 'sum'), 'site')} / ${perSecond(part(lookupHops, 'count'), 'site')}`,
      ),
    ),
  ],
];

const hits = [
  graph(
    { title: 'Hit rate by site', description: 'If it is low while the site evicts, the cache is too small.' },
    'percentunit',
    forEachSite(share(reads, 'site', LOCAL)),
  ).max(1),
  graph(
    {
      title: 'Read time',
      description: 'The whole GetObject, by where the copy was found. Large objects take longer.',
    },
    's',
    {
      '{{found}} p50': percentile(50, readSeconds, 'found'),
      '{{found}} p95': percentile(95, readSeconds, 'found'),
    },
  ),
];

const traffic = [
  graph(
    {
      title: 'Busiest pairs',
      description: 'Bytes sent from one site to another, before TLS: the top ten at each moment.',
    },
    'Bps',
    { '{{site}} → {{peer}}': `topk(10, ${perSecond(peerBytes, 'site, peer', SENT)})` },
  ),
  graph({ title: 'Traffic by message', description: 'An idle fog sends only heartbeats.' }, 'Bps', {
    '{{method}}': perSecond(peerBytes, 'method', SENT),
  }),
  listing(
    {
      title: 'Objects fetched',
      description: 'Bytes of objects that each site took from each other, in the time range.',
    },
    'bytes',
    `sort_desc(${inRange(transferBytes, 'site, from')})`,
    { site: 'Site', from: 'From', Value: 'Bytes' },
  ),
];

export const lookupsDashboard = board(
  'fogtree-lookups',
  { title: 'Fogtree / Lookups', description: 'How quickly sites find the objects that they lack.' },
  { Overall: [overall], 'Lookup latency': latency, Reads: [hits], 'Traffic between sites': [traffic] },
);
