import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ReedSolomon } from './reed-solomon.ts';
import { correct, moduliOf, recover, residuesOf } from './rrns.ts';
import { RrnsCode } from './rrns-code.ts';

const hex = (bytes) => Buffer.from(bytes).toString('hex');
const data = fc.uint8Array({ maxLength: 400, size: 'max' });

/** A code's shape, and its places in any order. */
const shape = fc.integer({ min: 2, max: 16 }).chain((of) =>
  fc.record({
    of: fc.constant(of),
    need: fc.integer({ min: 1, max: of - 1 }),
    order: fc.shuffledSubarray([...Array(of).keys()], { minLength: of }),
  }),
);

describe.each([ReedSolomon, RrnsCode])('$name', (Code) => {
  test('any `need` pieces give the data back, and one fewer is refused', () =>
    fc.assert(
      fc.property(shape, data, ({ need, of, order }, bytes) => {
        const code = new Code(need, of);
        const pieces = code.encode(bytes);
        const only = (count) =>
          pieces.map((piece, place) => (order.indexOf(place) < count ? piece : undefined));
        expect(hex(code.decode(only(need), bytes.length))).toBe(hex(bytes));
        expect(() => code.decode(only(need - 1), bytes.length)).toThrow(`it takes ${need} pieces`);
        expect(code.encode(bytes, order).map(hex)).toEqual(order.map((place) => hex(pieces[place])));
      }),
    ));

  test('a piece of another size is refused', () => {
    const code = new Code(4, 6);
    expect(() => code.decode(code.encode(Buffer.alloc(100)), 1_000)).toThrow('has');
  });
});

test('what is stored does not change between releases', () => {
  const bytes = Buffer.from('fragments on disks outlive the release that made them');
  expect(new ReedSolomon(4, 6).encode(bytes, [3, 4, 5]).map(hex)).toMatchInlineSnapshot(`
    [
      "74206d616465207468656d000000",
      "af6e44bf37b39c5a629d3b69b69c",
      "9323297f41b3f921828ccdd39795",
    ]
  `);
  expect(new RrnsCode(4, 6).encode(bytes, [0, 5]).map(hex)).toMatchInlineSnapshot(`
    [
      "65207468656d00000000000000000000",
      "f1ea378501acbcea4c039fadfc750bf6",
    ]
  `);
});

test("RRNS gives the thesis's example", () => {
  const moduli = moduliOf(4);
  expect(moduli).toEqual([65536n, 65533n, 65531n, 65529n]);
  const residues = residuesOf(857332112n, moduli);
  expect(residues.map(({ residue }) => residue)).toEqual([55696n, 29406n, 55570n, 16205n]);
  expect(recover([residues[1], residues[3]])).toBe(857332112n);
  const range = moduli[2] * moduli[3];
  const wrong = { ...residues[2], residue: 1n };
  expect(correct(residues.with(2, wrong), 2, range)).toEqual({
    value: 857332112n,
    wrong: [wrong],
  });
  expect(correct(residues.with(2, wrong).slice(1), 2, range)).toBeUndefined();
  expect(() => recover([residues[0], residues[0]])).toThrow('common factor');
});

test('RRNS corrects e erasures and c errors whenever e + 2c is within its redundancy', () =>
  fc.assert(
    fc.property(
      shape.filter(({ of }) => of <= 10),
      data,
      fc.nat(),
      fc.nat(),
      ({ need, of, order }, bytes, draw, at) => {
        const code = new RrnsCode(need, of);
        const errors = draw % (((of - need) >> 1) + 1);
        const pieces = code.encode(bytes);
        for (const [index, place] of order.slice(0, errors).entries())
          pieces[place][(at * (index + 1)) % pieces[place].length] ^= 0x41;
        for (const place of order.slice(errors, of - need - errors)) pieces[place] = undefined;
        expect(hex(code.decode(pieces, bytes.length))).toBe(hex(bytes));
      },
    ),
  ));

test('RRNS reports an error that it sees and cannot correct', () => {
  const code = new RrnsCode(4, 6);
  const pieces = code.encode(Buffer.from('twenty-one degrees'));
  pieces[1][3] ^= 1;
  expect(() => code.decode(pieces.with(5, undefined), 18)).toThrow('too many fragments are wrong');
});
