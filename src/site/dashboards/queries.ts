// PromQL for the dashboards. Metrics come from the site's own table, so a renamed one cannot be missed.
import type { MetricSpec } from '../metrics.ts';

/** The variables of every dashboard. "All" is `.*`, which also matches a series with no namespace. */
const SCOPE = 'namespace=~"$namespace", site=~"$site"';

type Metric = Pick<MetricSpec, 'name'>;

export function series({ name }: Metric, filter?: string): string {
  return `${name}{${SCOPE}${filter ? `, ${filter}` : ''}}`;
}

/** A counter's rise each second, summed over everything but the labels in `by`. */
export function perSecond(metric: Metric, by: string, filter?: string): string {
  return `${sum(by)} (rate(${series(metric, filter)}[$__rate_interval]))`;
}

/** A counter's rise over the whole time range on show. */
export function inRange(metric: Metric, by: string, filter?: string): string {
  return `${sum(by)} (increase(${series(metric, filter)}[$__range]))`;
}

/** Every node of a site reports the site's whole store, so their gauges must not be added. */
export function bySite(gauge: Metric): string {
  return `max by (site) (${series(gauge)})`;
}

export function part({ name }: Metric, suffix: 'bucket' | 'count' | 'sum'): Metric {
  return { name: `${name}_${suffix}` };
}

export function percentile(rank: number, histogram: Metric, by: string, filter?: string): string {
  const buckets = perSecond(part(histogram, 'bucket'), by ? `${by}, le` : 'le', filter);
  return `histogram_quantile(${rank / 100}, ${buckets})`;
}

/** The share of a counter's rise that passes `filter`. It is 0, not a gap, where nothing has yet. */
export function share(metric: Metric, by: string, filter: string, rise = perSecond): string {
  const whole = rise(metric, by);
  return `(${rise(metric, by, filter)} or 0 * ${whole}) / ${whole}`;
}

function sum(by: string): string {
  return by ? `sum by (${by})` : 'sum';
}
