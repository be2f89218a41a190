import { expect, test } from 'vitest';
import { repeat } from './experiment.ts';
import { decimal, listOf, oneOf, whole } from './parameters.ts';

test('a flag outside its limits is refused with them', () => {
  expect(listOf(decimal(0, 1)).parse('.5, 1,0.5')).toEqual([0.5, 1]);
  for (const text of ['', '1e1', '0x1', '-1', '1.5', '11'])
    expect(() => whole(0, 10).parse(text)).toThrow('a whole number from 0 to 10');
  expect(() => listOf(oneOf(['a', 'b'])).parse('a,c')).toThrow('one of a, b');
  expect(() => listOf(whole(0, 99)).parse(repeat(33, String).join())).toThrow('at most 32');
});
