import { randomBytes } from 'node:crypto';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { systemClock } from '../runtime/clock.ts';
import { silentLog } from '../runtime/log.ts';
import { Workers } from '../runtime/workers.ts';
import { BLOCK_BYTES, collect } from './blocks.ts';
import { INLINE_BYTES } from './content.ts';
import { Contents } from './contents.ts';
import { MemoryCatalogue } from './memory-catalogue.ts';
import { MemoryDisk } from './memory-disk.ts';
import { Tables } from './tables.ts';

function store(disk = new MemoryDisk(), tables = new Tables(new MemoryCatalogue()), shared = false) {
  const workers = new Workers(systemClock, silentLog);
  onTestFinished(() => workers.stop());
  const contents = new Contents({
    tables,
    disk,
    workers,
    clock: systemClock,
    random: Math.random,
    shared,
  });
  return { contents, disk, tables };
}

test('any range of any joined contents reads back exactly', async () => {
  const { contents } = store();
  const sizes = fc.constantFrom(
    0,
    1,
    INLINE_BYTES,
    INLINE_BYTES + 1,
    BLOCK_BYTES,
    16 * BLOCK_BYTES,
    17 * BLOCK_BYTES + 5,
  );
  await fc.assert(
    fc.asyncProperty(
      fc.array(sizes, { minLength: 1, maxLength: 3 }),
      fc.nat(),
      fc.nat(),
      async (sizes, a, b) => {
        const parts = sizes.map((size) => randomBytes(size));
        const staged = await Promise.all(parts.map((part) => contents.stage([part])));
        const whole = Buffer.concat(parts);
        const [start, end] = [a % (whole.length + 1), b % (whole.length + 1)].sort((x, y) => x - y);
        const read = await collect(
          contents.read(
            staged.flatMap(({ content }) => content),
            { start, end },
          ),
        );
        expect(read.equals(whole.subarray(start, end))).toBe(true);
        for (const { release } of staged) release();
      },
    ),
    { numRuns: 40 },
  );
});

test('a damaged block fails, and its neighbours still read', async () => {
  const { contents, disk } = store();
  const bytes = randomBytes(3 * BLOCK_BYTES);
  const { content } = await contents.stage([bytes]);
  const [file] = disk.files.values();
  file.bytes[BLOCK_BYTES + 100] ^= 1;
  await expect(collect(contents.read(content))).rejects.toMatchObject({ code: 'damaged' });
  const range = { start: 2 * BLOCK_BYTES, end: 3 * BLOCK_BYTES };
  expect((await collect(contents.read(content, range))).equals(bytes.subarray(range.start))).toBe(true);
});

test('a stream that breaks leaves no file', async () => {
  const { contents, disk } = store();
  async function* broken() {
    yield randomBytes(20 * BLOCK_BYTES);
    expect(disk.files.size).toBe(1);
    throw new Error('hung up');
  }
  await expect(contents.stage(broken())).rejects.toThrow('hung up');
  await expect.poll(() => disk.files.size).toBe(0);
});

test('a restart removes unclaimed files and keeps claimed ones', async () => {
  const { contents, disk, tables } = store();
  const kept = await contents.stage([randomBytes(BLOCK_BYTES)]);
  await contents.stage([randomBytes(BLOCK_BYTES)]);
  await tables.transact((tx) => contents.replace(tx, [], kept.content));
  store(disk, tables);
  await expect.poll(() => [...disk.files.keys()]).toEqual([kept.content[0].file]);
});

test('a full disk refuses new bytes', async () => {
  const { contents } = store(new MemoryDisk(9 * 2 ** 20));
  await expect(contents.stage([randomBytes(2 ** 21)])).rejects.toMatchObject({ code: 'disk-full' });
});

test('on a shared volume, letting go of a file does not read all those that wait to be deleted', async () => {
  const { contents, tables } = store(undefined, undefined, true);
  const scan = vi.spyOn(tables, 'scan');
  await expect.poll(() => scan.mock.calls.length).toBe(1);
  for (let count = 0; count < 20; count++) {
    const { content, release } = await contents.stage([randomBytes(INLINE_BYTES + 1)]);
    await tables.transact((tx) => contents.replace(tx, [], content));
    release();
    await tables.transact((tx) => contents.replace(tx, content, []));
  }
  expect(scan).toHaveBeenCalledTimes(1);
});
