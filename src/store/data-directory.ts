// A site's directory: `format.json`, the catalogue in `catalogue/`, and large objects in `files/`.
import { mkdir, readdir, readFile, rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { lockDirectory } from '../runtime/directory-lock.ts';
import { messageOf, systemCode, UserError } from '../runtime/errors.ts';
import { BLOCK_BYTES } from './blocks.ts';
import type { Catalogue } from './catalogue.ts';
import { LmdbCatalogue } from './lmdb-catalogue.ts';
import { LocalDisk, syncDirectory } from './local-disk.ts';
import { replaceFile } from './private-file.ts';

/** Format 2 adds the commit log to an LMDB catalogue, which a release that knows only format 1 would overlook. */
const DATA_FORMATS = { lmdb: 2, shared: 1 };
const FORMAT_FILE = 'format.json';

/** Space kept aside and given up when the disk fills, so that LMDB can take in its log, and then deletes. */
const BALLAST_BYTES = 8 * 1024 * 1024;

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
): Promise<DataDirectory> {
  const kind = shared ? 'shared' : 'lmdb';
  const wanted: Format = { format: DATA_FORMATS[kind], site, catalogue: kind };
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
  try {
    if (!found) await writeFormat(path, wanted);
    const directory = join(path, 'catalogue');
    const catalogue = new LmdbCatalogue(directory, {
      logDirectory: !found || (await upgrade(path, found, wanted)) ? directory : undefined,
      makeRoom: await layBallast(join(path, 'ballast')),
    });
    await Promise.all([syncDirectory(directory), syncDirectory(path)]);
    return { catalogue, disk, close: () => catalogue.close().finally(unlock) };
  } catch (error) {
    await unlock();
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
  if (parsed.data?.format === 1 || parsed.data?.format === 2) return parsed.data;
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

/** Says whether the directory now has the wanted format. On a full disk it keeps its own, until the next start. */
async function upgrade(path: string, found: Format, wanted: Format): Promise<boolean> {
  try {
    if (found.format !== wanted.format) await writeFormat(path, wanted);
    return true;
  } catch (error) {
    if (systemCode(error) === 'ENOSPC' || systemCode(error) === 'EDQUOT') return false;
    throw error;
  }
}

function writeFormat(path: string, format: Format): Promise<void> {
  return replaceFile(join(path, FORMAT_FILE), `${JSON.stringify(format)}\n`);
}

/** Gives the function that throws the ballast overboard, which works once. */
async function layBallast(file: string): Promise<() => Promise<boolean>> {
  const laid = await stat(file).then(
    ({ size }) => size === BALLAST_BYTES,
    () => false,
  );
  const block = Buffer.alloc(BLOCK_BYTES, 1);
  // A site whose disk is already full must still start.
  if (!laid) await writeFile(file, Array<Buffer>(BALLAST_BYTES / block.length).fill(block)).catch(() => {});
  return () =>
    rm(file).then(
      () => true,
      () => false,
    );
}
