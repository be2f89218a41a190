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

test('a directory of format 1 keeps its rows, and becomes format 2 so that no older release overlooks its log', async () => {
  const path = scratchDirectory();
  writeFileSync(join(path, 'format.json'), '{"format": 1, "site": "paris", "catalogue": "lmdb"}');
  const old = new LmdbCatalogue(join(path, 'catalogue'));
  await old.commit({ checks: [], writes: new Map([['k', Buffer.from('v')]]), counts: new Map() });
  await old.close();
  const { catalogue, close } = await openDataDirectory(path, 'paris');
  expect(String(await catalogue.get('k'))).toBe('v');
  expect(JSON.parse(readFileSync(join(path, 'format.json'), 'utf8')).format).toBe(2);
  await close();
});
