// Summaries of samples. Every one of them is NaN for an empty sample.

export interface Summary {
  count: number;
  mean: number;
  min: number;
  p50: number;
  p95: number;
  p99: number;
  max: number;
}

export function mean(sample: readonly number[]): number {
  return sample.reduce((sum, value) => sum + value, 0) / sample.length;
}

export function median(sample: readonly number[]): number {
  return quantiles(sample)(0.5);
}

/** Sorts once, then gives the value at any share from 0 to 1, interpolating between neighbours. */
export function quantiles(sample: readonly number[]): (share: number) => number {
  const sorted = Float64Array.from(sample).sort();
  return (share) => {
    const rank = share * (sorted.length - 1);
    const [low = Number.NaN, high = Number.NaN] = [sorted[Math.floor(rank)], sorted[Math.ceil(rank)]];
    return low + (high - low) * (rank % 1);
  };
}

export function summarise(sample: readonly number[]): Summary {
  const at = quantiles(sample);
  return {
    count: sample.length,
    mean: mean(sample),
    min: at(0),
    p50: at(0.5),
    p95: at(0.95),
    p99: at(0.99),
    max: at(1),
  };
}
