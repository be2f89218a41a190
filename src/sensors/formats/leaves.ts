// Walks a payload that has been parsed from JSON or CBOR.
import { UserError } from '../../runtime/errors.ts';
import type { Value } from '../reading.ts';

const MAX_DEPTH = 8;

export type Fields = Record<string, unknown>;

export function isFields(node: unknown): node is Fields {
  return typeof node === 'object' && node !== null && !Array.isArray(node);
}

export function isValue(node: unknown): node is Value {
  return typeof node === 'number' || typeof node === 'boolean' || typeof node === 'string';
}

/** Visits every value with the keys and indexes that lead to it. Nulls are what devices send for "not measured". */
export function eachLeaf(
  node: unknown,
  visit: (path: string[], value: Value) => void,
  path: string[] = [],
): void {
  if (isValue(node)) visit(path, node);
  if (typeof node !== 'object' || node === null) return;
  if (path.length === MAX_DEPTH) throw new UserError(`it is nested more than ${MAX_DEPTH} deep`);
  for (const key of Object.keys(node)) eachLeaf((node as Fields)[key], visit, [...path, key]);
}
