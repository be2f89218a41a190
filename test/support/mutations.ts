// Fuzzing by damage: a valid input with a few bytes changed reaches deeper into a parser than noise does.
import fc from 'fast-check';

const edit = fc.record({
  at: fc.nat(),
  removed: fc.nat(3),
  inserted: fc.oneof(
    fc.uint8Array({ maxLength: 3 }),
    fc.constantFrom(...'\r\n;:=/,%&<>"-0f ').map((text) => Buffer.from(text)),
  ),
});

export function mutated(original: Buffer | string): fc.Arbitrary<Buffer> {
  return fc.array(edit, { minLength: 1, maxLength: 3 }).map((edits) =>
    edits.reduce((bytes, { at, removed, inserted }) => {
      const start = at % (bytes.length + 1);
      return Buffer.concat([bytes.subarray(0, start), inserted, bytes.subarray(start + removed)]);
    }, Buffer.from(original)),
  );
}

/** The result, or `undefined` if the parser refused with a `Refusal`. Any other error fails the test. */
export function unlessRefused<T>(Refusal: new (...args: never[]) => Error, parse: () => T): T | undefined {
  try {
    return parse();
  } catch (error) {
    if (error instanceof Refusal) return undefined;
    throw error;
  }
}
