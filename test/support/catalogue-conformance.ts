// The behaviour that every catalogue must have. `create` gives an empty one.
import fc from 'fast-check';
import { afterEach, beforeEach, describe, expect, test } from 'vitest';
import { type Catalogue, MAX_KEY_BYTES } from '../../src/store/catalogue.ts';
import { Tables, table } from '../../src/store/tables.ts';

export const awkwardText = fc.string({
  unit: fc.constantFrom('a', 'b', '/', '\0', ' ', 'é', '\ud7ff', '\ue000', '\uffff', '😀', '\u{10ffff}'),
  maxLength: 4,
});

export const byBytes = (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b));

const change = (writes, checks = [], counts = []) => ({
  checks,
  writes: new Map(writes),
  counts: new Map(counts),
});

export function catalogueConformance(name: string, create: () => Promise<Catalogue>): void {
  describe(`${name} catalogue`, () => {
    let catalogue: Catalogue;
    beforeEach(async () => {
      catalogue = await create();
    });
    afterEach(() => catalogue.close());

    test('keeps, replaces and removes any bytes, under the longest key', async () => {
      const key = 'k'.repeat(MAX_KEY_BYTES);
      for (const value of [Buffer.from([0, 255, 13, 10]), Buffer.alloc(200_000, 7), undefined]) {
        expect(await catalogue.commit(change([[key, value]]))).toBe(true);
        expect((await catalogue.get(key))?.toString('hex')).toBe(value?.toString('hex'));
      }
      expect(await catalogue.scan({ prefix: 'k', limit: 5 })).toEqual([]);
    });

    test('a failed check applies nothing', async () => {
      await catalogue.commit(change([['a', Buffer.from('1')]]));
      for (const check of [
        { key: 'a', value: Buffer.from('2') },
        { key: 'a', value: undefined },
        { key: 'absent', value: Buffer.from('1') },
      ]) {
        expect(await catalogue.commit(change([['b', Buffer.from('x')]], [check], [['n', 1]]))).toBe(false);
      }
      expect([await catalogue.get('b'), await catalogue.counter('n')]).toEqual([undefined, 0]);
    });

    test('counters add up beyond 32 bits, and are not keys', async () => {
      await Promise.all([2 ** 40, 5, -7].map((amount) => catalogue.commit(change([], [], [['n', amount]]))));
      expect(await catalogue.counter('n')).toBe(2 ** 40 - 2);
      expect(await catalogue.get('n')).toBeUndefined();
    });

    test('concurrent transactions on one row lose no update', async () => {
      const [tables, numbers] = [new Tables(catalogue), table<number>('number')];
      const add = () =>
        tables.transact(async (tx) => tx.put(numbers, 'x', ((await tx.get(numbers, 'x')) ?? 0) + 1));
      await Promise.all(Array.from({ length: 20 }, add));
      expect(await tables.get(numbers, 'x')).toBe(20);
    });

    test('scans give the keys with a prefix, in byte order', async () => {
      const keys = [...new Set(fc.sample(awkwardText, 400).map((text) => `t${text}`))].sort(byBytes);
      await catalogue.commit(change(keys.map((key) => [key, Buffer.from(key)])));
      const scans = fc.record({
        prefix: awkwardText.map((text) => `t${[...text].slice(0, 2).join('')}`),
        from: fc.option(
          awkwardText.map((text) => `t${text}`),
          { nil: undefined },
        ),
        limit: fc.nat(30),
      });
      await fc.assert(
        fc.asyncProperty(scans, async ({ prefix, from, limit }) => {
          const wanted = keys
            .filter((key) => key.startsWith(prefix) && byBytes(key, from ?? '') >= 0)
            .slice(0, limit);
          const rows = await catalogue.scan({ prefix, from, limit });
          expect(rows.map(({ key, value }) => [key, value.toString()])).toEqual(
            wanted.map((key) => [key, key]),
          );
        }),
      );
    });
  });
}
