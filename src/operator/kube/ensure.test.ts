import fc from 'fast-check';
import { expect, test } from 'vitest';
import { contains, createEnsure } from './ensure.ts';

test('any value contains itself, and one with a changed or missing field does not', () => {
  fc.assert(fc.property(fc.jsonValue(), (value) => contains(structuredClone(value), value)));
  expect(contains({ a: [{ b: 1, default: 2 }] }, { a: [{ b: 1 }], off: false, none: {}, empty: [] })).toBe(
    true,
  );
  for (const live of [{ a: [{ b: 2 }] }, { a: [] }, { a: [{ b: 1 }, { b: 1 }] }, { a: 'text' }, {}]) {
    expect(contains(live, { a: [{ b: 1 }] })).toBe(false);
  }
});

test('writes on a change of intent and on drift, and otherwise never', async () => {
  let live;
  let writes = 0;
  const mirror = { get: () => live, wrote: (object) => (live = object) };
  const ensure = createEnsure({
    apply: async (_, { metadata, spec }) => ({
      metadata: { ...metadata, resourceVersion: String(++writes) },
      spec: { ...spec, cpu: '500m' },
    }),
  });
  const changeOn = async (spec) => (await ensure(mirror, { metadata: { name: 'a' }, spec })).change;

  expect(await changeOn({ cpu: '0.5', extra: 1 })).toBe('created');
  expect(await changeOn({ cpu: '0.5', extra: 1 })).toBeUndefined();
  live = { ...live, spec: { cpu: '500m', extra: 2 } };
  expect(await changeOn({ cpu: '0.5', extra: 1 })).toBe('repaired');
  expect(await changeOn({ cpu: '500m' })).toBe('updated');
  live = structuredClone(live);
  expect(await changeOn({ cpu: '500m' })).toBeUndefined();
  expect(writes).toBe(3);
});
