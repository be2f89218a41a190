import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchDirectory } from '../../test/support/scratch.ts';
import { openDataDirectory } from './data-directory.ts';
import { LmdbCatalogue } from './lmdb-catalogue.ts';

test('a directory serves one process at a time, however long its path, and keeps its data', async () => {
  const path = join(scratchDirectory(), 'x'.repeat(200));
  const first = await openDataDirectory(path, 'paris');
  await first.catalogue.commit({ checks: [], writes: new Map([['k', Buffer.from('v')]]), counts: new Map() });
  await expect(openDataDirectory(path, 'paris')).rejects.toThrow(/in use by another process/);
  await first.close();
  await expect(openDataDirectory(path, 'nice')).rejects.toThrow(/belongs to the site paris/);
  const second = await openDataDirectory(path, 'paris');
  expect(String(await second.catalogue.get('k'))).toBe('v');
  await second.close();
});

test('an unknown format is refused and left untouched', async () => {
  const path = scratchDirectory();
  writeFileSync(join(path, 'format.json'), '{"format": 3}');
  await expect(openDataDirectory(path, 'paris')).rejects.toThrow(
    /has format 3, and this release reads formats 1 and 2/,
  );
  expect(readdirSync(path)).toEqual(['format.json']);
});

test('a directory has format 2 only while it is open, so a release without the log can take it back', async () => {
  const path = scratchDirectory();
  const format = () => JSON.parse(readFileSync(join(path, 'format.json'), 'utf8')).format;
  const put = (catalogue, key) =>
    catalogue.commit({ checks: [], writes: new Map([[key, Buffer.from('v')]]), counts: new Map() });
  const keysOf = async (catalogue) => (await catalogue.scan({ prefix: '', limit: 9 })).map(({ key }) => key);
  writeFileSync(join(path, 'format.json'), '{"format": 1, "site": "paris", "catalogue": "lmdb"}');
  const before = new LmdbCatalogue(join(path, 'catalogue'));
  await put(before, 'a');
  await before.close();

  const upgraded = await openDataDirectory(path, 'paris');
  for (const key of ['b', 'c']) await put(upgraded.catalogue, key);
  expect([format(), await keysOf(upgraded.catalogue)]).toEqual([2, ['a', 'b', 'c']]);
  await upgraded.close();

  const after = new LmdbCatalogue(join(path, 'catalogue'));
  expect([format(), await keysOf(after)]).toEqual([1, ['a', 'b', 'c']]);
  await after.close();
});
