// Turns what happens at a site into the metrics of `METRICS`. Events count at once; gauges are read per scrape.
import { createRequire } from 'node:module';
import { collectDefaultMetrics, Gauge, type Metric, Registry } from 'prom-client';
import type { Observer } from '../objects/core.ts';
import type { SiteStatus } from '../resources/site-status.ts';
import { packageFile } from '../runtime/package.ts';
import type { RequestEvent } from '../s3/server.ts';
import type { Space } from '../store/disk.ts';
import { METRICS, type MetricSpec } from './metrics.ts';
import { Tally } from './tally.ts';

const { version } = createRequire(import.meta.url)(packageFile('package.json')) as { version: string };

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

  const tally = (spec: MetricSpec): Tally => {
    const metric = new Tally(spec);
    registry.registerMetric(metric as unknown as Metric);
    return metric;
  };
  const gauges = new Map<MetricSpec, Gauge>(
    Object.values(METRICS)
      .filter(({ type }) => type === 'gauge')
      .map((spec: MetricSpec) => [spec, new Gauge({ ...spec, registers })]),
  );
  const lookupSeconds = tally(METRICS.lookupSeconds);
  const lookupHops = tally(METRICS.lookupHops);
  const readSeconds = tally(METRICS.readSeconds);
  const s3Seconds = tally(METRICS.s3Seconds);
  const reads = tally(METRICS.reads);
  const transfers = tally(METRICS.transfers);
  const transferBytes = tally(METRICS.transferBytes);
  const s3Requests = tally(METRICS.s3Requests);
  const s3Bytes = tally(METRICS.s3Bytes);
  const peerMessages = tally(METRICS.peerMessages);
  const peerBytes = tally(METRICS.peerBytes);
  const peerRefusals = tally(METRICS.peerRefusals);
  const dnsQueries = tally(METRICS.dnsQueries);
  const evictions = tally(METRICS.evictions);
  const evictedBytes = tally(METRICS.evictedBytes);
  const damage = tally(METRICS.damage);
  // Prometheus sees no increase in a series that is born at 1, and these events are rare.
  for (const repaired of ['true', 'false']) damage.of(repaired);
  for (const reason of ['certificate', 'unknown-site', 'version', 'protocol']) peerRefusals.of(reason);

  const observer: Observer = {
    lookup({ mode, ms, hops, outcome }) {
      lookupSeconds
        .of(mode)
        .of(outcome)
        .add(ms / 1000);
      lookupHops.of(mode).add(hops);
    },
    transfer({ from, sizeBytes }) {
      transfers.of(from).add();
      transferBytes.of(from).add(sizeBytes);
    },
    eviction({ sizeBytes }) {
      evictions.add();
      evictedBytes.add(sizeBytes);
    },
    damage: ({ repaired }) => damage.of(String(repaired)).add(),
  };

  return {
    observer,
    s3Request({ operation, status, durationMs, receivedBytes, sentBytes, source }: RequestEvent): void {
      s3Requests.of(operation).of(status).add();
      s3Seconds.of(operation).add(durationMs / 1000);
      if (receivedBytes > 0) s3Bytes.of('received').add(receivedBytes);
      if (sentBytes > 0) s3Bytes.of('sent').add(sentBytes);
      if (operation !== 'GetObject' || source === undefined || status >= 300) return;
      reads.of(source).add();
      readSeconds.of(source === site ? 'local' : 'remote').add(durationMs / 1000);
    },
    peerTraffic(peer: string, method: string, direction: string, sizeBytes: number): void {
      peerMessages.of(peer).of(method).of(direction).add();
      peerBytes.of(peer).of(method).of(direction).add(sizeBytes);
    },
    peerRefusal: (reason: string): void => peerRefusals.of(reason).add(),
    dnsResponse: (rcode: string): void => dnsQueries.of(rcode).add(),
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
