import fc from 'fast-check';
import { expect, test } from 'vitest';
import { siteNames } from './names.ts';

test.each([
  ['New York', 'new-york'],
  ['Saint-Étienne', 'saint-etienne'],
  ["Côte d'Azur", 'cote-dazur'],
  ['Łódź', 'lodz'],
  ['Gießen', 'giessen'],
  ['  US East (Ohio) ', 'us-east-ohio'],
  ['7', 'site-7'],
  ['東京', 'site'],
  ['Global', 'global-2'],
])('%j is named %s', (label, name) => {
  expect(siteNames([label])).toEqual([name]);
});

test('a repeated label is numbered, without taking the name of a later site', () => {
  expect(siteNames(['Paris', 'paris', 'Paris 2', 'PARIS'])).toEqual([
    'paris',
    'paris-3',
    'paris-2',
    'paris-4',
  ]);
});

test('any labels give distinct DNS labels, which are their own names', () => {
  const label = fc.oneof(
    fc.string({ unit: 'binary' }),
    fc.constantFrom('a', 'a-2', '-', `${'x'.repeat(37)}-yyyy`),
  );
  fc.assert(
    fc.property(fc.array(label, { maxLength: 30, size: 'max' }), (labels) => {
      const names = siteNames(labels);
      expect(new Set(names).size).toBe(labels.length);
      for (const name of names) expect(name).toMatch(/^[a-z]([a-z0-9-]{0,38}[a-z0-9])?$/);
      expect(siteNames(names)).toEqual(names);
    }),
  );
});
