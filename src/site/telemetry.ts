// Turns what happens at a site into the metrics of `METRICS`. Events count at once; gauges are read per scrape.
import { createRequire } from 'node:module';
import { Counter, collectDefaultMetrics, Gauge, Histogram, Registry } from 'prom-client';
import type { Observer } from '../objects/core.ts';
import type { SiteStatus } from '../resources/site-status.ts';
import type { RequestEvent } from '../s3/server.ts';
import type { Space } from '../store/disk.ts';
import { METRICS, type MetricSpec } from './metrics.ts';

const { version } = createRequire(import.meta.url)('../../package.json') as { version: string };

/** prom-client samples the event loop on a timer. At its default of 10 ms, an idle site would never rest. */
const SAMPLE_EVERY_MS = 60_000;
const SAMPLED = ['min', 'max', 'mean', 'stddev', 'p50', 'p90', 'p99'];

/** What a part that is out of order cannot give is left out of the scrape. */
export interface Readings {
  ready: boolean;
  status: SiteStatus | undefined;
  space: Space | undefined;
  certificateExpiresMs: number | undefined;
}

type Sample = [gauge: MetricSpec, value: number | undefined, labels?: Record<string, string>];

export type Telemetry = ReturnType<typeof createTelemetry>;

export function createTelemetry(site: string) {
  const registry = new Registry();
  const registers = [registry];
  registry.setDefaultLabels({ site });
  collectDefaultMetrics({ register: registry, eventLoopMonitoringPrecision: SAMPLE_EVERY_MS });
  for (const figure of SAMPLED) registry.removeSingleMetric(`nodejs_eventloop_lag_${figure}_seconds`);

  const counter = <L extends string>(spec: MetricSpec<L>) => new Counter<L>({ ...spec, registers });
  const histogram = <L extends string>(spec: MetricSpec<L>) => new Histogram<L>({ ...spec, registers });
  const gauges = new Map<MetricSpec, Gauge>(
    Object.values(METRICS)
      .filter(({ type }) => type === 'gauge')
      .map((spec: MetricSpec) => [spec, new Gauge({ ...spec, registers })]),
  );
  const lookupSeconds = histogram(METRICS.lookupSeconds);
  const lookupHops = histogram(METRICS.lookupHops);
  const readSeconds = histogram(METRICS.readSeconds);
  const s3Seconds = histogram(METRICS.s3Seconds);
  const reads = counter(METRICS.reads);
  const transfers = counter(METRICS.transfers);
  const transferBytes = counter(METRICS.transferBytes);
  const s3Requests = counter(METRICS.s3Requests);
  const s3Bytes = counter(METRICS.s3Bytes);
  const peerMessages = counter(METRICS.peerMessages);
  const peerBytes = counter(METRICS.peerBytes);
  const peerRefusals = counter(METRICS.peerRefusals);
  const dnsQueries = counter(METRICS.dnsQueries);
  const evictions = counter(METRICS.evictions);
  const evictedBytes = counter(METRICS.evictedBytes);
  const damage = counter(METRICS.damage);
  // Prometheus sees no increase in a series that is born at 1, and these events are rare.
  for (const repaired of ['true', 'false']) damage.inc({ repaired }, 0);
  for (const reason of ['certificate', 'unknown-site', 'version', 'protocol'])
    peerRefusals.inc({ reason }, 0);

  const observer: Observer = {
    lookup({ mode, ms, hops, outcome }) {
      lookupSeconds.observe({ mode, outcome }, ms / 1000);
      lookupHops.observe({ mode }, hops);
    },
    transfer({ from, sizeBytes }) {
      transfers.inc({ from });
      transferBytes.inc({ from }, sizeBytes);
    },
    eviction({ sizeBytes }) {
      evictions.inc();
      evictedBytes.inc(sizeBytes);
    },
    damage: ({ repaired }) => damage.inc({ repaired: String(repaired) }),
  };

  return {
    observer,
    s3Request({ operation, status, durationMs, receivedBytes, sentBytes, source }: RequestEvent): void {
      s3Requests.inc({ operation, status });
      s3Seconds.observe({ operation }, durationMs / 1000);
      if (receivedBytes > 0) s3Bytes.inc({ direction: 'received' }, receivedBytes);
      if (sentBytes > 0) s3Bytes.inc({ direction: 'sent' }, sentBytes);
      if (operation !== 'GetObject' || source === undefined || status >= 300) return;
      reads.inc({ source });
      readSeconds.observe({ found: source === site ? 'local' : 'remote' }, durationMs / 1000);
    },
    peerTraffic(peer: string, method: string, direction: string, sizeBytes: number): void {
      peerMessages.inc({ peer, method, direction });
      peerBytes.inc({ peer, method, direction }, sizeBytes);
    },
    peerRefusal: (reason: string): void => peerRefusals.inc({ reason }),
    dnsResponse: (rcode: string): void => dnsQueries.inc({ rcode }),
    /** In the Prometheus text format. */
    scrape(readings: Readings): Promise<string> {
      for (const gauge of gauges.values()) {
        gauge.reset();
        // A reset gauge without labels reads zero, which is a claim.
        gauge.remove({});
      }
      for (const [spec, value, labels = {}] of samplesOf(readings)) {
        if (value !== undefined) gauges.get(spec)?.set(labels, value);
      }
      return registry.metrics();
    },
  };
}

function* samplesOf({ ready, status, space, certificateExpiresMs }: Readings): Generator<Sample> {
  const seconds = (ms: number | undefined) => (ms === undefined ? undefined : ms / 1000);
  yield [METRICS.ready, Number(ready)];
  yield [METRICS.info, 1, { version, root: status?.root ?? '', parent: status?.parent ?? '' }];
  yield [METRICS.certificateExpiry, seconds(certificateExpiresMs)];
  yield [METRICS.diskSize, space?.totalBytes];
  yield [METRICS.diskFree, space?.freeBytes];
  if (!status) return;
  yield [METRICS.epoch, status.epoch];
  yield [METRICS.authority, Number(status.authority)];
  yield [METRICS.outboxDepth, status.outboxDepth];
  yield [METRICS.shortOfCopies, status.shortOfCopies];
  yield [METRICS.lostObjects, status.lostObjects];
  yield [METRICS.pinnedObjects, status.pinned.objects];
  yield [METRICS.pinnedBytes, status.pinned.bytes];
  yield [METRICS.cacheObjects, status.cached.objects];
  yield [METRICS.cacheBytes, status.cached.bytes];
  yield [METRICS.cacheQuota, status.cached.quotaBytes];
  for (const { name, pinnedBytes } of status.buckets) {
    yield [METRICS.bucketPinnedBytes, pinnedBytes, { bucket: name }];
  }
  for (const { name: peer, reachable, rttMs, clockOffsetMs } of status.peers) {
    yield [METRICS.peerReachable, Number(reachable), { peer }];
    yield [METRICS.peerRtt, seconds(rttMs), { peer }];
    yield [METRICS.peerClockOffset, seconds(clockOffsetMs), { peer }];
  }
}
