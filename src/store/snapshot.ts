// A catalogue as it was at one instant, for checks and backups. The site may go on writing meanwhile.

import type { Row } from './catalogue.ts';
import type { Content, Extent } from './content.ts';

export const SNAPSHOT_PAGE_ROWS = 256;

export interface Snapshot {
  /** Every row, in order. */
  pages(): AsyncIterable<Row[]>;
  counters(): Promise<Map<string, number>>;
  close(): Promise<void>;
}

/**
 * The extents anywhere in a decoded row. They are found by their shape, so that a new table cannot be
 * forgotten and its files left out of backups. Users' names are never property names in a row.
 */
export function extentsIn(value: unknown): Content {
  if (typeof value !== 'object' || value === null || value instanceof Uint8Array) return [];
  if ('sizeBytes' in value && ('file' in value || 'inline' in value)) return [value as Extent];
  return Object.values(value).flatMap(extentsIn);
}
