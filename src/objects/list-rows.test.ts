import fc from 'fast-check';
import { expect, test } from 'vitest';
import { MemoryCatalogue } from '../store/memory-catalogue.ts';
import { Tables, table } from '../store/tables.ts';
import { listRows } from './list-rows.ts';

const ROWS = table('row');
const text = (minLength, maxLength) =>
  fc.string({
    unit: fc.constantFrom('a', 'b', '/', '.', '0', '\0', '\uffff', '😀', '\u{10ffff}'),
    minLength,
    maxLength,
  });
const byBytes = (a, b) => Buffer.compare(Buffer.from(a), Buffer.from(b));

test('the pages of any listing add up to the whole, in the order of UTF-8 bytes', () =>
  fc.assert(
    fc.asyncProperty(
      fc.uniqueArray(fc.tuple(text(1, 4), fc.boolean()), {
        selector: ([key]) => key,
        maxLength: 80,
        size: 'max',
      }),
      fc.record({
        prefix: text(0, 1),
        delimiter: text(0, 2),
        after: text(0, 2),
        limit: fc.integer({ min: 1, max: 9 }),
      }),
      async (objects, query) => {
        const tables = new Tables(new MemoryCatalogue());
        await tables.transact((tx) => {
          for (const [key, deleted] of objects) tx.put(ROWS, `b/${key}`, { stamp: { deleted } });
          for (const other of ['a/z', 'b0/a', 'c/a']) tx.put(ROWS, other, { stamp: { deleted: false } });
        });
        const { prefix, delimiter } = query;
        const names = objects
          .filter(([key, deleted]) => !deleted && key.startsWith(prefix))
          .map(([key]) => {
            const [first, ...rest] = delimiter ? key.slice(prefix.length).split(delimiter) : [];
            return rest.length > 0 ? prefix + first + delimiter : key;
          });
        const expected = [...new Set(names)].filter((name) => byBytes(name, query.after) > 0).sort(byBytes);

        const listed = [];
        for (let { after } = query; after !== undefined; ) {
          const page = await listRows(tables, ROWS, 'b', { ...query, after });
          const found = [...page.objects.map(({ key }) => key), ...page.prefixes].sort(byBytes);
          if (page.next !== undefined) expect(found).toHaveLength(query.limit);
          listed.push(...found);
          after = page.next;
        }
        expect(listed).toEqual(expected);
      },
    ),
    { numRuns: 400 },
  ));
