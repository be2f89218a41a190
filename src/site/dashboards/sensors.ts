// The dashboard of sensor gateways: what comes in, what waits, what is turned away, and where it is stored.
import { bucketOfStream } from '../../resources/stream-names.ts';
import { GATEWAY_METRICS } from '../gateway/metrics.ts';
import { METRICS } from '../metrics.ts';
import { bands, board, figure, forEachSite, graph, listing } from './panels.ts';
import { inRange, perSecond, series } from './queries.ts';

const { messages, readings, delivered, backlogReadings, backlogBytes, backlogLimit, backlogAge } =
  GATEWAY_METRICS;
const REJECTED = 'outcome="rejected"';
const BUSY = 'outcome="busy"';

/** Every node of a site reports the site's whole store. */
const STORED = `max by (site, stream) (label_replace(${series(
  METRICS.bucketPinnedBytes,
  `bucket=~"${bucketOfStream('.+')}"`,
)}, "stream", "$1", "bucket", "${bucketOfStream('(.+)')}"))`;

const overall = [
  figure(
    { title: 'Readings', description: 'Readings that gateways took in the time range.' },
    'short',
    inRange(readings, ''),
  ).decimals(0),
  figure(
    { title: 'Waiting', description: "Readings on a gateway's disk that its site has yet to store." },
    'short',
    `sum(${series(backlogReadings)})`,
  ),
  figure(
    {
      title: 'Kept aside',
      description: 'Payloads that could not be read. `fogtree sensors rejects` shows why.',
    },
    'short',
    inRange(messages, '', REJECTED),
    { green: null, orange: 1 },
  ).decimals(0),
  figure(
    { title: 'Stored', description: 'The size of all segments, with every copy counted.' },
    'bytes',
    `sum(${STORED})`,
  ),
];

const ingest = [
  [
    graph(
      { title: 'Readings by site', description: 'Taken by each gateway, and stored by its site.' },
      'ops',
      {
        '{{site}} taken': perSecond(readings, 'site'),
        '{{site}} stored': perSecond(delivered, 'site'),
      },
    ),
    graph({ title: 'Messages by protocol', description: 'Messages that were accepted.' }, 'ops', {
      '{{protocol}}': perSecond(messages, 'protocol', 'outcome="accepted"'),
    }),
  ],
  [
    graph(
      { title: 'Rejects by site', description: 'Payloads that could not be read, and were kept aside.' },
      'ops',
      {
        '{{site}} {{stream}}': perSecond(messages, 'site, stream', REJECTED),
      },
    ),
    graph(
      {
        title: 'Pushed back',
        description: 'Messages refused because a backlog was full. Devices must send them again.',
      },
      'ops',
      {
        '{{site}} {{stream}}': perSecond(messages, 'site, stream', BUSY),
      },
    ),
    graph(
      { title: 'MQTT connections', description: "Clients of the gateways' own brokers." },
      'short',
      forEachSite(`sum by (site) (${series(GATEWAY_METRICS.connections)})`),
    ),
  ],
];

const backlog = [
  [
    graph(
      {
        title: 'Backlog by site',
        description: 'The fullest backlog, as a share of its limit. At 100%, devices are pushed back.',
      },
      'percentunit',
      forEachSite(`max by (site) (${series(backlogBytes)} / (${series(backlogLimit)} > 0))`),
    ),
    graph(
      { title: 'Oldest waiting reading', description: "Up to the stream's flushEvery is normal." },
      's',
      forEachSite(`max by (site) (${series(backlogAge)})`),
    ),
    bands(
      { title: 'Gateway reaches its site', description: 'While it does not, readings wait on its own disk.' },
      `min by (site) (${series(GATEWAY_METRICS.siteReachable)})`,
      ['no', 'yes'],
    ),
  ],
];

const storage = [
  [
    graph(
      {
        title: 'Storage by site',
        description: 'Pinned segments. Placement by name should keep the sites about level.',
      },
      'bytes',
      forEachSite(`sum by (site) (${STORED})`),
    ),
    listing(
      { title: 'Streams', description: 'The size of each, with every copy counted.' },
      'bytes',
      `sum by (stream) (${STORED})`,
      {
        stream: 'Stream',
        Value: 'Stored',
      },
    ),
  ],
];

export const sensorsDashboard = board(
  'fogtree-sensors',
  { title: 'Fogtree / Sensors', description: 'Ingest, backlog, rejects and storage of sensor readings.' },
  { Overall: [overall], Ingest: ingest, Backlog: backlog, Storage: storage },
);
