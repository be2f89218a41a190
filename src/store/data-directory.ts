// A site's directory: `format.json`, the catalogue in `catalogue/`, and large objects in `files/`.
import { mkdir, readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import * as z from 'zod';
import { orUndefined } from '../runtime/concurrency.ts';
import { lockDirectory } from '../runtime/directory-lock.ts';
import { isFogError, messageOf, systemCode, UserError } from '../runtime/errors.ts';
import type { Log } from '../runtime/log.ts';
import { Ballast } from './ballast.ts';
import type { Catalogue } from './catalogue.ts';
import { layOutLog } from './commit-log.ts';
import { LmdbCatalogue } from './lmdb-catalogue.ts';
import { LocalDisk, syncDirectory } from './local-disk.ts';
import { replaceFile } from './private-file.ts';

/**
 * A directory has format 2 for as long as its commit log may hold what LMDB lacks, which a release that knows
 * only format 1 would overlook. A clean stop gives it format 1 again, so an upgrade can be rolled back.
 */
const FORMATS = { plain: 1, logged: 2 };
const FORMAT_FILE = 'format.json';

const formatSchema = z.object({
  format: z.number(),
  site: z.string(),
  catalogue: z.enum(['lmdb', 'shared']),
});
type Format = z.infer<typeof formatSchema>;

export interface DataDirectory {
  catalogue: Catalogue;
  disk: LocalDisk;
  close(): Promise<void>;
}

/**
 * Opens the directory, making it if it is new. With a `shared` catalogue the directory holds only files, other
 * nodes may have it open too, and closing the directory closes that catalogue.
 */
export async function openDataDirectory(
  path: string,
  site: string,
  shared?: Catalogue,
  log?: Log,
): Promise<DataDirectory> {
  const wanted: Format = { format: FORMATS.plain, site, catalogue: shared ? 'shared' : 'lmdb' };
  const found = await readFormat(path);
  if (found) requireSame(path, found, wanted);
  await mkdir(join(path, 'files'), { recursive: true, mode: 0o700 }).catch((error: unknown) => {
    throw new UserError(`cannot use the data directory ${path}: ${messageOf(error)}`);
  });
  const disk = new LocalDisk(join(path, 'files'));
  if (shared) {
    if (!found) await writeFormat(path, wanted);
    return { catalogue: shared, disk, close: () => shared.close() };
  }
  const unlock = await lockDirectory(path, 'the data directory');
  const ballast = new Ballast(join(path, 'ballast'), disk);
  const release = (): Promise<void> => {
    ballast.stop();
    return unlock();
  };
  try {
    if (!found) await writeFormat(path, wanted);
    const directory = join(path, 'catalogue');
    // Read again, since the last owner may have been stopping until the lock was taken.
    const isLogged = (await readFormat(path))?.format === FORMATS.logged || (await startLog(path, wanted));
    await ballast.lay();
    const logDirectory = isLogged ? directory : undefined;
    const catalogue = new LmdbCatalogue(directory, { logDirectory, makeRoom: () => ballast.drop(), log });
    await Promise.all([syncDirectory(directory), syncDirectory(path)]);
    async function close(): Promise<void> {
      await catalogue.close();
      if (isLogged && catalogue.isSelfContained) await orUndefined(writeFormat(path, wanted));
    }
    return { catalogue, disk, close: () => close().finally(release) };
  } catch (error) {
    await release();
    if (!isFogError(error, 'damaged')) throw error;
    throw new UserError(`${error.message}; restore a backup, or start the site on an empty directory`);
  }
}

/** Says whether the disk had room for a log. A site runs without one, more slowly, until its next start. */
async function startLog(path: string, format: Format): Promise<boolean> {
  try {
    await layOutLog(join(path, 'catalogue'));
    await writeFormat(path, { ...format, format: FORMATS.logged });
    return true;
  } catch (error) {
    if (systemCode(error) === 'ENOSPC' || systemCode(error) === 'EDQUOT') return false;
    throw error;
  }
}

/** Undefined for a directory that no site has used. Refuses a format that this release cannot read. */
export async function readFormat(path: string): Promise<Format | undefined> {
  const file = join(path, FORMAT_FILE);
  let json: { format?: unknown } | null;
  try {
    json = JSON.parse(await readFile(file, 'utf8'));
  } catch (error) {
    if (systemCode(error) !== 'ENOENT') throw new UserError(`cannot read ${file}: ${messageOf(error)}`);
    const names = await readdir(path).catch((): string[] => []);
    if (names.includes('catalogue')) throw new UserError(`${path} has a catalogue but no ${FORMAT_FILE}`);
    return undefined;
  }
  const parsed = formatSchema.safeParse(json);
  if (parsed.data && Object.values(FORMATS).includes(parsed.data.format)) return parsed.data;
  throw new UserError(
    `the data directory ${path} has format ${String(json?.format)}, and this release reads formats 1 and 2; it was left untouched`,
  );
}

function requireSame(path: string, found: Format, wanted: Format): void {
  if (found.site !== wanted.site) {
    throw new UserError(
      `the data directory ${path} belongs to the site ${found.site}, not to ${wanted.site}`,
    );
  }
  if (found.catalogue !== wanted.catalogue) {
    const where = { lmdb: 'LMDB', shared: 'Redis' };
    throw new UserError(
      `the data directory ${path} keeps its catalogue in ${where[found.catalogue]}, not in ${where[wanted.catalogue]}`,
    );
  }
}

function writeFormat(path: string, format: Format): Promise<void> {
  return replaceFile(join(path, FORMAT_FILE), `${JSON.stringify(format)}\n`);
}
