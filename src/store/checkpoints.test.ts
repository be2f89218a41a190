// The logged catalogue against a model, through crashes, torn records and a disk that refuses.
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { afterEach, expect, test, vi } from 'vitest';
import { awkwardText } from '../../test/support/catalogue-conformance.ts';
import { scratchDirectory } from '../../test/support/scratch.ts';
import { FogError } from '../runtime/errors.ts';
import { CommitLog, LAP_BYTES, layOutLog } from './commit-log.ts';
import { LmdbCatalogue } from './lmdb-catalogue.ts';
import { LmdbFile } from './lmdb-file.ts';
import { lmdbSnapshot } from './lmdb-snapshot.ts';
import { MemoryCatalogue } from './memory-catalogue.ts';

const { write } = LmdbFile.prototype;
const { append } = CommitLog.prototype;
afterEach(() => vi.restoreAllMocks());

const open = (directory) => new LmdbCatalogue(directory, { logDirectory: directory });
const commit = (catalogue, ...writes) =>
  catalogue.commit({ checks: [], writes: new Map(writes), counts: new Map([['commits', 1]]) });
const brief = (rows) => rows.map(({ key, value }) => `${key} ${value.length} ${value[0]}`);

async function laidOut() {
  const directory = scratchDirectory();
  await layOutLog(directory);
  return directory;
}

async function stateOf(catalogue) {
  const rows = await catalogue.scan({ prefix: '', limit: 1000 });
  const gotten = await Promise.all(
    rows.map(async ({ key }) => ({ key, value: await catalogue.get(key, true) })),
  );
  expect(brief(gotten)).toEqual(brief(rows));
  return { rows: brief(rows), commits: await catalogue.counter('commits') };
}

async function snapshotOf(directory) {
  const snapshot = lmdbSnapshot(directory);
  const rows = [];
  for await (const page of snapshot.pages()) rows.push(...page);
  const commits = (await snapshot.counters()).get('commits') ?? 0;
  await snapshot.close();
  return { rows: brief(rows), commits };
}

/** What a crash now would leave. */
function copyOf(directory) {
  const copy = scratchDirectory();
  cpSync(directory, copy, { recursive: true, filter: (path) => !path.endsWith('lock.mdb') });
  return copy;
}

const value = fc
  .tuple(fc.constantFrom(1, 5000, LAP_BYTES / 3, LAP_BYTES / 3, LAP_BYTES), fc.nat(255))
  .map(([size, fill]) => Buffer.alloc(size, fill));
const row = fc.tuple(
  awkwardText.map((text) => `k${[...text].slice(0, 1)}`),
  fc.option(value, { nil: undefined, freq: 3 }),
);
const step = fc.record({
  writes: fc.array(row, { minLength: 1, maxLength: 2 }),
  fault: fc.constantFrom('', '', '', '', '', 'crash', 'LMDB is full', 'the log fails'),
});

test('every commit that was acknowledged is read back, live, in a snapshot and after a crash', async () => {
  let fault = '';
  let writing = Promise.resolve();
  vi.spyOn(LmdbFile.prototype, 'write').mockImplementation(function (...args) {
    if (fault === 'LMDB is full') return Promise.reject(new FogError('disk-full', 'full'));
    writing = write.apply(this, args);
    return writing;
  });
  vi.spyOn(CommitLog.prototype, 'append').mockImplementation(async function (changes) {
    const logged = await append.call(this, changes);
    if (fault === 'the log fails') throw new Error('EIO');
    return logged;
  });
  await fc.assert(
    fc.asyncProperty(fc.array(step, { minLength: 25, maxLength: 40 }), async (steps) => {
      let directory = await laidOut();
      let catalogue = open(directory);
      const model = new MemoryCatalogue();
      for (const step of steps) {
        fault = step.fault;
        const isTaken = await commit(catalogue, ...step.writes).catch(() => false);
        expect(isTaken || fault === 'LMDB is full').toBe(true);
        if (isTaken) await commit(model, ...step.writes);
        if (fault === 'crash') {
          await writing;
          directory = copyOf(directory);
          await catalogue.close();
          expect(await snapshotOf(directory)).toEqual(await stateOf(model));
          catalogue = open(directory);
        }
        expect(await stateOf(catalogue)).toEqual(await stateOf(model));
      }
      await catalogue.close();
      expect(await snapshotOf(directory)).toEqual(await stateOf(model));
    }),
    { numRuns: 12 },
  );
});

test('a torn record is dropped whole, and what is committed after it lasts', async () => {
  const directory = await laidOut();
  const first = open(directory);
  for (const key of ['direct', 'logged']) await commit(first, [key, Buffer.of(1)]);
  await commit(first, ['half', Buffer.of(1)], ['torn', Buffer.alloc(9000, 'torn')]);
  const torn = copyOf(directory);
  await first.close();
  for (const file of ['log-0', 'log-1'])
    writeFileSync(join(torn, file), readFileSync(join(torn, file)).fill(0, 8192, 8704));

  const second = open(torn);
  for (const key of ['next', 'then']) await commit(second, [key, Buffer.of(1)]);
  expect(await snapshotOf(copyOf(torn))).toEqual({
    rows: ['direct 1 1', 'logged 1 1', 'next 1 1', 'then 1 1'],
    commits: 4,
  });
  await second.close();
});

test('a disk with room only for small transactions still takes a checkpoint', async () => {
  const directory = await laidOut();
  const catalogue = open(directory);
  await commit(catalogue, ['first', Buffer.of(1)]);
  await commit(catalogue, ...Array.from({ length: 500 }, (_, index) => [`k${index}`, Buffer.of(1)]));
  vi.spyOn(LmdbFile.prototype, 'write').mockImplementation(function (changes, lap) {
    return changes.rows.length > 20
      ? Promise.reject(new FogError('disk-full', 'full'))
      : write.call(this, changes, lap);
  });
  await catalogue.close();
  const withoutLog = new LmdbCatalogue(directory);
  expect((await stateOf(withoutLog)).rows).toHaveLength(501);
  await withoutLog.close();
});

test.each([
  ['its first record', (bytes) => bytes.fill(0, 100, 612)],
  ['a record in the middle', (bytes) => bytes.fill(0, LAP_BYTES / 4 + 5000, LAP_BYTES / 4 + 5512)],
  ["a lap's last record", (bytes) => bytes.fill(0, (5 * LAP_BYTES) / 8)],
  ['a whole lap', (bytes) => bytes.fill(0)],
  ['the end of a file', (bytes) => bytes.subarray(0, 4096)],
])('a log that has lost %s is refused, not replayed in part', async (_, damage) => {
  const directory = await laidOut();
  const catalogue = open(directory);
  await commit(catalogue, ['direct', Buffer.of(1)]);
  vi.spyOn(LmdbFile.prototype, 'write').mockRejectedValue(new FogError('disk-full', 'full'));
  for (const key of ['earliest', 'b', 'c', 'next lap'])
    await commit(catalogue, [key, Buffer.alloc(LAP_BYTES / 4, 1)]);
  await catalogue.close();
  expect((await snapshotOf(directory)).rows).toHaveLength(5);
  const file = ['log-0', 'log-1']
    .map((name) => join(directory, name))
    .find((file) => readFileSync(file).includes('earliest'));
  writeFileSync(file, damage(readFileSync(file)));
  expect(() => open(directory)).toThrow(/has lost a record|cut short/);
  expect(() => lmdbSnapshot(directory)).toThrow(/has lost a record|cut short/);
});

test('a key that LMDB would refuse fails its own commit, and no other', async () => {
  const directory = await laidOut();
  const catalogue = open(directory);
  await commit(catalogue, ['direct', Buffer.of(1)]);
  const outcomes = await Promise.allSettled(
    ['', 'é'.repeat(1000), 'fine'].map((key) => commit(catalogue, [key, Buffer.of(1)])),
  );
  expect(outcomes.map(({ status }) => status)).toEqual(['rejected', 'rejected', 'fulfilled']);
  await catalogue.close();
  expect(catalogue.isSelfContained).toBe(true);
});
