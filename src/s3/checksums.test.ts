import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ALGORITHMS, algorithmNamed } from './checksums.ts';
import { combineCrcs } from './crc.ts';

async function digest(algorithm, ...pieces) {
  const hasher = await algorithm.start();
  for (const piece of pieces) hasher.update(piece);
  return hasher.digest();
}

test.each([
  ['CRC32', 'cbf43926'],
  ['CRC32C', 'e3069283'],
  ['CRC64NVME', 'ae8b14860a799888'],
])('%s gives its published check value, from a new hasher and a reused one', async (name, check) => {
  const pieces = [Buffer.from('1234'), new Uint8Array(), Buffer.from('56789')];
  expect((await digest(algorithmNamed(name), ...pieces)).toString('hex')).toBe(check);
  expect((await digest(algorithmNamed(name), ...pieces)).toString('hex')).toBe(check);
});

test.each(ALGORITHMS.filter(({ crc }) => crc))(
  'the $name of parts combine into that of the whole',
  (algorithm) =>
    fc.assert(
      fc.asyncProperty(
        fc.array(fc.uint8Array({ maxLength: 300, size: 'max' }), { maxLength: 4 }),
        async (pieces) => {
          const parts = [];
          for (const piece of pieces)
            parts.push({ digest: await digest(algorithm, piece), sizeBytes: piece.length });
          expect(combineCrcs(algorithm.crc, parts)).toEqual(await digest(algorithm, ...pieces));
        },
      ),
      { numRuns: 40 },
    ),
);
