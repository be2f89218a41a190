// The dashboard of fleet health: which sites are up, whether data is safe, and what is running out.
import { METRICS } from '../metrics.ts';
import { bands, board, figure, forEachSite, graph, listing } from './panels.ts';
import { bySite, inRange, percentile, perSecond, series, share } from './queries.ts';

const { ready, authority, lostObjects, shortOfCopies, outboxDepth, diskFree, diskSize, s3Requests } = METRICS;
const DAY_SECONDS = 86_400;
/** For what is true of a whole fog, whichever sites are chosen. */
const FOG = 'namespace=~"$namespace"';

/** From the others' heartbeats, since a site that is gone reports nothing. */
const heardByPeer = `max by (peer) (${METRICS.peerReachable.name}{${FOG}, peer=~"$site"})`;
const heard = `max by (site) (label_replace(${heardByPeer}, "site", "$1", "peer", "(.*)"))`;
const isUp = `${heard} or ${bySite(ready)}`;

const overall = [
  figure(
    { title: 'Sites ready', description: 'Sites that have a plan and serve S3.' },
    'short',
    `sum(${bySite(ready)})`,
  ),
  figure(
    { title: 'Sites down', description: 'Sites that no other site can hear: stopped, or cut off.' },
    'short',
    `sum(1 - (${isUp}))`,
    { green: null, red: 1 },
  ),
  figure(
    {
      title: 'Roots in authority',
      description: 'One for each fog. With none, global buckets cannot be listed.',
    },
    'short',
    `sum(max by (namespace, site) (${authority.name}{${FOG}}))`,
    { red: null, green: 1 },
  ),
  figure(
    { title: 'Short of copies', description: 'Objects with fewer copies than their bucket asks.' },
    'short',
    `sum(${bySite(shortOfCopies)})`,
    { green: null, orange: 1 },
  ),
  figure(
    { title: 'Lost objects', description: 'Objects whose every copy is gone.' },
    'short',
    `sum(max by (namespace, site) (${lostObjects.name}{${FOG}}))`,
    { green: null, red: 1 },
  ),
  figure(
    {
      title: 'First certificate expires in',
      description: 'A site whose certificate has expired is cut off.',
    },
    'dtdurations',
    `min(${series(METRICS.certificateExpiry)}) - time()`,
    { red: null, green: 14 * DAY_SECONDS },
  ),
];

const sites = [
  [
    bands({ title: 'Reachability', description: 'Whether any other site hears it.' }, isUp, ['down', 'up']),
    listing(
      {
        title: 'Tree',
        description: "Each site's place. A site with a lower epoch than the rest has an old plan.",
      },
      'short',
      `max by (site, parent, root, version) (${series(METRICS.info)} * on (job, instance) group_left () ${series(METRICS.epoch)})`,
      { site: 'Site', parent: 'Parent', root: 'Root', version: 'Release', Value: 'Epoch' },
    ),
  ],
  [
    graph(
      { title: 'Outbox', description: 'Announcements and invalidations that wait for another site.' },
      'short',
      forEachSite(bySite(outboxDepth)),
    ),
    graph({ title: 'Round trip to parent', description: 'The median of recent heartbeats.' }, 's', {
      '{{site}} → {{peer}}': `max by (site, peer) (${series(METRICS.peerRtt)} and on (site, peer) label_replace(${series(METRICS.info)}, "peer", "$1", "parent", "(.*)"))`,
    }),
    graph(
      { title: 'Clock offset', description: "How far a site's clock is ahead of its peers', as a median." },
      's',
      forEachSite(`-quantile by (site) (0.5, ${series(METRICS.peerClockOffset)})`),
    ),
  ],
];

const storage = [
  [
    graph(
      {
        title: 'Disk used',
        description: "The data directory's file system. When it is full, writes are refused.",
      },
      'percentunit',
      forEachSite(`1 - ${bySite(diskFree)} / ${bySite(diskSize)}`),
    ).max(1),
    graph(
      {
        title: 'Pinned data',
        description: 'Copies that were written or placed at the site, and are never evicted.',
      },
      'bytes',
      forEachSite(bySite(METRICS.pinnedBytes)),
    ),
    listing(
      { title: 'Buckets', description: 'Pinned copies of each bucket, over the chosen sites.' },
      'bytes',
      `sort_desc(sum by (bucket) (max by (site, bucket) (${series(METRICS.bucketPinnedBytes)})))`,
      { bucket: 'Bucket', Value: 'Pinned' },
    ),
  ],
  [
    graph(
      { title: 'Cache used', description: 'As a share of its quota. A full cache is normal.' },
      'percentunit',
      forEachSite(`${bySite(METRICS.cacheBytes)} / ${bySite(METRICS.cacheQuota)}`),
    ),
    graph(
      { title: 'Evictions', description: 'Bytes of cached copies dropped to make room.' },
      'Bps',
      forEachSite(perSecond(METRICS.evictedBytes, 'site')),
    ),
    listing(
      {
        title: 'Damaged copies',
        description: 'Copies that failed their hash in the time range. Suspect the disk.',
      },
      'short',
      `sort_desc(round(${inRange(METRICS.damage, 'site', 'repaired="false"')}))`,
      { site: 'Site', Value: 'Copies' },
    ),
  ],
];

const service = [
  [
    graph({ title: 'S3 requests', description: 'By operation.' }, 'reqps', {
      '{{operation}}': perSecond(s3Requests, 'operation'),
    }),
    graph(
      {
        title: 'S3 errors',
        description: 'The share of answers with a 5xx status. A site that is cut off gives 503s.',
      },
      'percentunit',
      forEachSite(share(s3Requests, 'site', 'status=~"5.."')),
    ),
    graph({ title: 'S3 time, p95', description: 'By operation, bodies included.' }, 's', {
      '{{operation}}': percentile(95, METRICS.s3Seconds, 'operation'),
    }),
  ],
  [
    graph(
      { title: 'Processor', description: "Cores in use, over a site's nodes." },
      'short',
      forEachSite(perSecond({ name: 'process_cpu_seconds_total' }, 'site', 'job=~".*fogtree.*"')),
    ),
    graph(
      {
        title: 'Memory',
        description: "Resident, at a site's largest node. It includes the mapped catalogue.",
      },
      'bytes',
      forEachSite(
        `max by (site) (${series({ name: 'process_resident_memory_bytes' }, 'job=~".*fogtree.*"')})`,
      ),
    ),
  ],
];

export const fleetDashboard = board(
  'fogtree-fleet',
  { title: 'Fogtree / Fleet health', description: 'Whether sites are up, and their data safe.' },
  { Overall: [overall], Sites: sites, Storage: storage, Service: service },
);
