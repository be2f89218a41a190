import { expect, test } from 'vitest';
import { Memory } from './memory.ts';

test('a full memory drops its oldest items, and never takes one that cannot fit', () => {
  const memory = new Memory(10);
  for (const [serial, sizeBytes] of [4, 4, 11, 4].entries())
    memory.keep({ name: `name-${serial}`, serial, bytes: new Uint8Array(sizeBytes) });
  expect(memory.items.map(({ serial }) => serial)).toEqual([1, 3]);
  expect([memory.usedBytes, memory.offeredBytes, memory.named('name-0')]).toEqual([8, 23, []]);
  memory.keep({ name: 'name-3', serial: 4, bytes: new Uint8Array(4) });
  expect([memory.named('name-1').length, memory.named('name-3').length]).toEqual([0, 2]);
});
