// What a group of commits changes, and its form in the commit log. Each change is, with integers big-endian:
//   u8 kind | u16 length of the key | u32 length of the value | key | value

/** Null removes the row. */
export type RowChange = [key: string, value: Buffer | null];

/** New values, not differences, so that applying them twice does no harm. */
export interface Changes {
  rows: RowChange[];
  counters: [name: string, total: number][];
}

const KIND = { put: 1, remove: 2, counter: 3 } as const;
const HEAD_BYTES = 7;
const NUMBER_BYTES = 8;

export function encodeNumber(number: number): Buffer {
  const bytes = Buffer.allocUnsafe(NUMBER_BYTES);
  bytes.writeDoubleBE(number);
  return bytes;
}

export function encodedBytes({ rows, counters }: Changes): number {
  let sizeBytes = 0;
  for (const [key, value] of rows) sizeBytes += HEAD_BYTES + Buffer.byteLength(key) + (value?.length ?? 0);
  for (const [name] of counters) sizeBytes += HEAD_BYTES + Buffer.byteLength(name) + NUMBER_BYTES;
  return sizeBytes;
}

/** Fills `body`, and gives the same changes with their values inside it. */
export function encodeChanges({ rows, counters }: Changes, body: Buffer): Changes {
  let end = 0;
  function add(kind: number, key: string, value: Buffer | null): Buffer | null {
    const keyBytes = body.write(key, end + HEAD_BYTES);
    body[end] = kind;
    body.writeUInt16BE(keyBytes, end + 1);
    body.writeUInt32BE(value?.length ?? 0, end + 3);
    const start = end + HEAD_BYTES + keyBytes;
    end = start + (value?.length ?? 0);
    if (value) body.set(value, start);
    return value && body.subarray(start, end);
  }
  for (const [name, total] of counters) add(KIND.counter, name, encodeNumber(total));
  return {
    rows: rows.map(([key, value]) => [key, add(value ? KIND.put : KIND.remove, key, value)]),
    counters,
  };
}

export function decodeChanges(body: Buffer): Changes {
  const changes: Changes = { rows: [], counters: [] };
  for (let at = 0; at < body.length; ) {
    const kind = body[at];
    const start = at + HEAD_BYTES + body.readUInt16BE(at + 1);
    const key = body.toString('utf8', at + HEAD_BYTES, start);
    at = start + body.readUInt32BE(at + 3);
    if (kind === KIND.counter) changes.counters.push([key, body.readDoubleBE(start)]);
    else changes.rows.push([key, kind === KIND.put ? body.subarray(start, at) : null]);
  }
  return changes;
}
