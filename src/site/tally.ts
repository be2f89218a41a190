// A counter or a histogram for prom-client's registry. The library's own check and join their labels at each
// event, which took a twentieth of a local read; these find a series by a walk down a tree of label values.
import type { MetricSpec } from './metrics.ts';

interface Sample {
  metricName?: string;
  labels: Record<string, string | number>;
  value: number;
}

class Series {
  readonly below = new Map<string | number, Series>();
  sum = 0;
  count = 0;
  /** For each bound, the values that are within it and beyond the one before. */
  readonly within: number[];

  constructor(private readonly bounds: readonly number[]) {
    this.within = bounds.map(() => 0);
  }

  /** The series with this value for the next label. */
  of(label: string | number): Series {
    let series = this.below.get(label);
    if (!series) {
      series = new Series(this.bounds);
      this.below.set(label, series);
    }
    return series;
  }

  add(value = 1): void {
    this.sum += value;
    this.count++;
    const index = this.bounds.findIndex((bound) => value <= bound);
    if (index >= 0) (this.within[index] as number)++;
  }
}

/** Call `of` once for each of the metric's labels, in their order, and then `add`. */
export class Tally extends Series {
  readonly name: string;

  constructor(private readonly spec: MetricSpec) {
    super(spec.buckets ?? []);
    this.name = spec.name;
  }

  /** What the registry asks of a metric. */
  get(): MetricSpec & { values: Sample[] } {
    return { ...this.spec, values: [...this.#samples(this, {})] };
  }

  *#samples(series: Series, labels: Sample['labels']): Generator<Sample> {
    const { name, labelNames, buckets } = this.spec;
    const label = labelNames[Object.keys(labels).length];
    if (label !== undefined) {
      for (const [value, below] of series.below) yield* this.#samples(below, { ...labels, [label]: value });
    } else if (buckets) {
      let count = 0;
      for (const [index, le] of buckets.entries()) {
        count += series.within[index] as number;
        yield { metricName: `${name}_bucket`, labels: { le, ...labels }, value: count };
      }
      yield { metricName: `${name}_bucket`, labels: { le: '+Inf', ...labels }, value: series.count };
      yield { metricName: `${name}_sum`, labels, value: series.sum };
      yield { metricName: `${name}_count`, labels, value: series.count };
    } else yield { labels, value: series.sum };
  }
}
