// How the benchmarks write their figures.

export function times(ratio: number): string {
  return `${ratio.toFixed(2)}×`;
}

export function whole(figure: number): string {
  return Math.round(figure).toLocaleString('en');
}

export function megabytes(bytes: number): string {
  return `${Math.round(bytes / 1e6)} MB`;
}
