import { expect, test } from 'vitest';
import { plannedStream } from '../../test/support/sensors.ts';
import { filtersOf, routerOf } from './topics.ts';

const PATTERNS = {
  default: '#',
  shops: 'shop/#',
  fridges: 'shop/{sensor}/fridge',
  paris: 'shop/paris/+',
  any: '+/x',
};
const route = routerOf(Object.entries(PATTERNS).map(([name, topic]) => plannedStream(name, { topic })));

test.each([
  ['shop/nice/fridge', 'fridges'],
  ['shop/paris/fridge', 'paris'],
  ['shop/nice/fridge/door', 'shops'],
  ['shop', 'shops'],
  ['shop/x', 'shops'],
  ['/x', 'any'],
  ['shops/nice', 'default'],
  ['$SYS/x', undefined],
])('%s goes to %s', (topic, stream) => expect(route(topic)?.stream.name).toBe(stream));

test('a declared stream that takes everything comes before the default one', () => {
  expect(routerOf([plannedStream('default'), plannedStream('everything')])('a').stream.name).toBe(
    'everything',
  );
});

test.each([
  [
    ['#', 'shop/#', '+/x', '$SYS/load'],
    ['#', '$SYS/load'],
  ],
  [['shop/{sensor}/{type}', 'shop/paris/+', 'shop/+/+'], ['shop/+/+']],
  [
    ['shop', 'shop/#', '+/paris/#', 'lab/paris/door'],
    ['shop/#', '+/paris/#'],
  ],
  [['shop/+', 'shop/#'], ['shop/#']],
  [['shop/+/#', 'shop/#'], ['shop/#']],
])('a broker is asked for %j as %j', (topics, filters) =>
  expect(filtersOf(topics.map((topic) => plannedStream('any', { topic })))).toEqual(filters),
);
