import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, rmSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough, Readable, Writable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { scratchDirectory } from '../../../test/support/scratch.ts';
import { storedFiles } from '../../../test/support/sites.ts';
import { RESTORED } from '../../location/state.ts';
import { systemClock } from '../../runtime/clock.ts';
import { silentLog } from '../../runtime/log.ts';
import { Workers } from '../../runtime/workers.ts';
import { Contents } from '../../store/contents.ts';
import { ENTRIES, replaceEntry } from '../../store/entries.ts';
import { LOOSE_FILES } from '../../store/loose-files.ts';
import { ONLY, Tables, table } from '../../store/tables.ts';
import { readSecrets, SECRETS_FILE } from '../alone.ts';
import { openStorage } from '../storage.ts';
import { memberOf, writeArchive } from './archive.ts';
import { writeBackup } from './backup.ts';
import { checkData } from './check.ts';
import { holdDeletions } from './deletion-hold.ts';
import { inspect } from './inspect.ts';
import { restoreBackup } from './restore.ts';

const TICK = '0'.repeat(16);
const idOf = (key) => `photos:${TICK}/${key}`;
const newLocation = () => ({ dataDir: join(scratchDirectory(), 'data'), catalogue: 'lmdb' });
const check = async (location) => checkData(await inspect(location));

async function withStore(location, work) {
  const { catalogue, disk, close } = await openStorage({ ...location, site: 'paris' }, silentLog);
  const [tables, workers] = [new Tables(catalogue), new Workers(systemClock, silentLog)];
  const contents = new Contents({
    tables,
    disk,
    workers,
    clock: systemClock,
    random: Math.random,
    shared: false,
  });
  return work({ catalogue, tables, disk, contents, workers }).finally(() => workers.stop().then(close));
}

/** A pinned file, a cached copy inside the catalogue, a file of some other table, and more rows than a page. */
async function sample() {
  const location = newLocation();
  await withStore(location, async ({ tables, contents }) => {
    for (const [key, sizeBytes] of Object.entries({ large: 70_000, small: 10, part: 40_000 })) {
      const { content, release } = await contents.stage([randomBytes(sizeBytes)]);
      const stamp = { version: `${TICK}-paris`, deleted: false, sizeBytes, etag: '', modifiedMs: 0 };
      const entry = { stamp, tick: TICK, copy: { attributes: {}, content, pinned: key === 'large' } };
      await tables.transact((tx) => {
        if (key !== 'part') return replaceEntry(tx, contents, idOf(key), undefined, entry);
        tx.put(table('novel'), key, { nested: [{ content }] });
        return contents.replace(tx, [], content);
      });
      release();
    }
    await tables.transact((tx) => {
      for (let row = 0; row < 600; row++) tx.put(table('filler'), String(row), row);
    });
  });
  return location;
}

async function bytesFrom(write) {
  const output = new PassThrough();
  return (await Promise.all([buffer(output), write(output)]))[0];
}

const backupOf = (location) => bytesFrom(async (output) => writeBackup(await inspect(location), output));

describe('check', () => {
  test('finds damage inside the catalogue', async () => {
    const location = await sample();
    expect(await check(location)).toMatchObject({ objects: 2, files: 2, bytes: 110_010, problems: [] });
    await withStore(location, async ({ catalogue, tables }) => {
      await tables.transact(async (tx) => {
        const entry = await tx.get(ENTRIES, idOf('small'));
        entry.copy.content[0].inline = Buffer.alloc(18);
        tx.put(ENTRIES, idOf('small'), entry);
        tx.delete(table('cached'), `${TICK}/${idOf('small')}`);
        tx.count('pinned-bytes', 1);
      });
      await catalogue.commit({
        checks: [],
        writes: new Map([['filler/1', Buffer.of(0x92)]]),
        counts: new Map(),
      });
    });
    writeFileSync(join(location.dataDir, 'plan.json'), '{}');
    expect((await check(location)).problems.map(({ kind, subject }) => `${kind} ${subject}`)).toEqual([
      'damaged s3://photos/small',
      'catalogue filler/1',
      'catalogue pinned-bytes',
      `catalogue cached/${TICK}/${idOf('small')}`,
      'plan plan.json',
    ]);
  });

  test('takes a file that a crash left half written for no stray', async () => {
    const location = await sample();
    await withStore(location, async ({ tables, disk, workers }) => {
      await workers.stop();
      await tables.transact((tx) => tx.put(LOOSE_FILES, 'abc', { usedMs: 0, doomed: false }));
      await (await disk.create('abc')).close();
    });
    expect([storedFiles(location.dataDir).length, (await check(location)).problems]).toEqual([3, []]);
  });

  test("refuses a directory that is not a site's, and leaves it alone", async () => {
    const dataDir = scratchDirectory();
    await expect(inspect({ dataDir, catalogue: 'lmdb' })).rejects.toThrow("is not a site's data directory");
    expect(readdirSync(dataDir)).toEqual([]);
  });
});

describe('a backup', () => {
  test('restores to the same data, marked as restored', async () => {
    const [from, to] = [await sample(), newLocation()];
    mkdirSync(join(to.dataDir, 'lost+found'), { recursive: true });
    const before = await check(from);
    const summary = await restoreBackup(Readable.from(await backupOf(from)), to);
    expect(summary).toMatchObject({ site: 'paris', rows: before.rows, files: 2 });
    expect(await check(to)).toEqual({ ...before, rows: before.rows + 1 });
    expect(await withStore(to, ({ tables }) => tables.get(RESTORED, ONLY))).toBe(true);
  });

  test('brings back secrets that a person wrote in UTF-16', async () => {
    const [from, to] = [await sample(), newLocation()];
    const secrets = { accessKeyId: 'clerk', secretAccessKey: 'mot de passé', token: 'x'.repeat(16) };
    writeFileSync(join(from.dataDir, SECRETS_FILE), `\ufeff${JSON.stringify(secrets)}`, 'utf16le');
    await restoreBackup(Readable.from(await backupOf(from)), to);
    expect(await readSecrets(to.dataDir)).toEqual(secrets);
  });

  test('says which files the site had lost, and fails if its output does', async () => {
    const location = await sample();
    const failing = new Writable({ write: (_chunk, _encoding, done) => done(new Error('no room')) });
    await expect(writeBackup(await inspect(location), failing)).rejects.toThrow('no room');
    expect(readdirSync(join(location.dataDir, 'holds'))).toEqual([]);
    for (const file of storedFiles(location.dataDir)) rmSync(file);
    const { incomplete } = await writeBackup(await inspect(location), new PassThrough().resume());
    expect(incomplete).toEqual([`entry/${idOf('large')}`, 'novel/part']);
  });

  test('that is cut short or altered restores exactly, or is refused and leaves nothing', async () => {
    const from = await sample();
    const [backup, before] = [await backupOf(from), await check(from)];
    let refusals = 0;
    const position = fc.oneof(fc.nat(2000), fc.noBias(fc.nat(backup.length - 1)));
    await fc.assert(
      fc.asyncProperty(position, fc.boolean(), async (at, cut) => {
        const bytes = Buffer.from(backup.subarray(0, cut ? at : undefined));
        if (!cut) bytes[at] ^= 1;
        const to = newLocation();
        const error = await restoreBackup(Readable.from([bytes]), to).then(
          () => undefined,
          (error) => error,
        );
        // Tar's padding holds nothing.
        if (!error) return void expect(await check(to)).toEqual({ ...before, rows: before.rows + 1 });
        refusals++;
        expect(error.name).toBe('UserError');
        expect(existsSync(to.dataDir) ? readdirSync(to.dataDir) : []).toEqual([]);
      }),
      { numRuns: 30 },
    );
    expect(refusals).toBeGreaterThan(15);
  });

  test.each([
    [{ format: 2 }, 'x', 'the backup has format 2, and this release reads format 1'],
    [{ site: 'nice' }, 'x', 'the backup is of the site nice, not of paris'],
    [{}, 'files/../../escape', 'unknown member'],
    [{}, 'format.json', 'unknown member'],
  ])('with %o and a member %s is refused', async (fields, name, message) => {
    const manifest = JSON.stringify({ format: 1, site: 'paris', time: '', ...fields });
    const members = Readable.from([memberOf('backup.json', manifest), memberOf(name, 'x')]);
    const bytes = await bytesFrom((output) => writeArchive(members, output));
    await expect(restoreBackup(Readable.from(bytes), { ...newLocation(), site: 'paris' })).rejects.toThrow(
      message,
    );
  });

  test('is never restored over data, and no site starts on half of one', async () => {
    const [from, to] = [await sample(), newLocation()];
    const backup = await backupOf(from);
    await expect(restoreBackup(Readable.from(backup), from)).rejects.toThrow('it is not empty');
    expect((await check(from)).objects).toBe(2);

    const input = new PassThrough();
    input.write(backup.subarray(0, 20_000));
    const restoring = restoreBackup(input, to);
    await expect.poll(() => existsSync(join(to.dataDir, 'catalogue')), { timeout: 20_000 }).toBe(true);
    await expect(withStore(to, async () => {})).rejects.toThrow('has not finished');
    input.end(backup.subarray(20_000));
    await restoring;
  });
});

test('a site deletes no file during a hold, unless its holder has long been silent', async () => {
  const location = await sample();
  const holds = join(location.dataDir, 'holds');
  const [first, second] = storedFiles(location.dataDir).map((path) => path.split('/').at(-1));
  await withStore(location, async ({ disk }) => {
    const release = await holdDeletions(location.dataDir);
    await expect(disk.remove(first)).rejects.toThrow('a backup or a check is reading the files');
    await release();
    await disk.remove(first);
    const abandoned = await holdDeletions(location.dataDir);
    utimesSync(join(holds, readdirSync(holds)[0]), 0, 0);
    await disk.remove(second).finally(abandoned);
  });
  expect(storedFiles(location.dataDir)).toEqual([]);
});

test.each(['holds', 'holds/marker'])('a site deletes no file while it cannot read %s', async (name) => {
  const location = await sample();
  const [file] = storedFiles(location.dataDir).map((path) => path.split('/').at(-1));
  await withStore(location, async ({ disk }) => {
    const path = join(location.dataDir, name);
    rmSync(path, { recursive: true, force: true });
    symlinkSync(path, path);
    await expect(disk.remove(file)).rejects.toThrow('ELOOP');
  });
  expect(storedFiles(location.dataDir)).toHaveLength(2);
});
