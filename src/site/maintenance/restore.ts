// Fills an empty data directory, and an empty Redis if the site uses one, from a backup.
// The result is marked as restored, so that the site reconciles with its fog before it serves.
import { mkdir, readdir, rm, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Readable } from 'node:stream';
import * as z from 'zod';
import { RESTORED } from '../../location/state.ts';
import { messageOf, systemCode, UserError } from '../../runtime/errors.ts';
import { silentLog } from '../../runtime/log.ts';
import { inPieces } from '../../store/blocks.ts';
import { type Catalogue, MAX_KEY_BYTES } from '../../store/catalogue.ts';
import type { Disk } from '../../store/disk.ts';
import { syncDirectory } from '../../store/local-disk.ts';
import { replaceFile } from '../../store/private-file.ts';
import { ONLY, Tables } from '../../store/tables.ts';
import {
  openRedis,
  openStorage,
  RESTORING_FILE,
  type Storage,
  type StorageConfig,
  VOLUME,
} from '../storage.ts';
import { bytesOf, damaged, type Member, readArchive } from './archive.ts';
import { BACKUP_FORMAT, type BackupSummary, COUNTERS, codec, MANIFEST, SIDE_FILES } from './backup.ts';
import { type DataLocation, REDIS_WAIT_MS } from './inspect.ts';

const WRITE_BYTES = 1024 * 1024;
/** A new file system has this at its top. */
const FOREIGN = 'lost+found';

const manifestSchema = z.object({ format: z.number(), site: z.string(), time: z.string() });
const pageSchema = z.array(z.tuple([z.string().min(1).max(MAX_KEY_BYTES), z.instanceof(Buffer)]));
const countersSchema = z.array(z.tuple([z.string(), z.int()]));
const json = (bytes: Buffer): unknown => JSON.parse(String(bytes));

/** If it throws, it leaves the directory and Redis empty. */
export async function restoreBackup(input: Readable, location: DataLocation): Promise<BackupSummary> {
  const members = readArchive(input);
  const { value: first } = await members.next();
  if (first?.name !== MANIFEST) throw damaged(`it does not open with ${MANIFEST}`);
  const { format, site, time } = await parsed(first, json, manifestSchema);
  if (format !== BACKUP_FORMAT) {
    throw new UserError(`the backup has format ${format}, and this release reads format ${BACKUP_FORMAT}`);
  }
  if ((location.site ?? site) !== site) {
    throw new UserError(`the backup is of the site ${site}, not of ${location.site}`);
  }

  const config = { ...location, site };
  const summary = { site, time, rows: 0, files: 0 };
  await claim(config);
  let storage: Storage | undefined;
  try {
    storage = await openStorage(config, silentLog, { waitMs: REDIS_WAIT_MS, restoring: true });
    for await (const member of members) await put(member, storage, config.dataDir, summary);
    await new Tables(storage.catalogue).transact((tx) => tx.put(RESTORED, ONLY, true));
  } catch (error) {
    await undo(config, storage).catch(() => {});
    throw error;
  }
  await storage.close();
  await rm(join(config.dataDir, RESTORING_FILE));
  await syncDirectory(config.dataDir);
  return summary;
}

/** Makes sure that there is nothing to overwrite, and leaves the marker that keeps a site from starting. */
async function claim(config: StorageConfig): Promise<void> {
  const { dataDir, site } = config;
  if (config.catalogue !== 'lmdb') {
    const catalogue = await openRedis(config, silentLog, REDIS_WAIT_MS);
    const rows = await catalogue.scan({ prefix: '', limit: 1 }).finally(() => catalogue.close());
    if (rows.length > 0) {
      throw new UserError(
        `Redis already has a catalogue for ${site}; remove its keys fogtree:${site}:* first`,
      );
    }
  }
  try {
    await mkdir(dataDir, { recursive: true, mode: 0o700 });
    if ((await ownNames(dataDir)).length > 0) throw new Error('it is not empty');
    await writeFile(join(dataDir, RESTORING_FILE), '', { flag: 'wx' });
    await syncDirectory(dataDir);
  } catch (cause) {
    const reason = systemCode(cause) === 'EEXIST' ? 'it is not an empty directory' : messageOf(cause);
    throw new UserError(`cannot restore into ${dataDir}: ${reason}`, { cause });
  }
}

async function put(member: Member, storage: Storage, dataDir: string, summary: BackupSummary): Promise<void> {
  const { name } = member;
  if (/^files\/[0-9a-f]{2,64}$/.test(name)) {
    await putFile(storage.disk, member);
    summary.files++;
  } else if (/^catalogue\/\d+$/.test(name)) {
    const rows = await parsed(member, (bytes) => codec.unpack(bytes), pageSchema);
    // The new directory has been paired with its catalogue afresh.
    await write(storage.catalogue, new Map(rows.filter(([key]) => !key.startsWith(VOLUME.prefix))));
    summary.rows += rows.length;
  } else if (name === COUNTERS) {
    await write(storage.catalogue, new Map(), new Map(await parsed(member, json, countersSchema)));
  } else if (SIDE_FILES.includes(name)) {
    await replaceFile(join(dataDir, name), await bytesOf(member));
  } else throw damaged(`it has the unknown member ${JSON.stringify(name)}`);
}

async function putFile(disk: Disk, { name, chunks }: Member): Promise<void> {
  const file = await disk.create(name.slice('files/'.length));
  try {
    let position = 0;
    for await (const piece of inPieces(chunks, WRITE_BYTES)) {
      await file.write(position, [piece]);
      position += piece.length;
    }
    await file.sync();
  } finally {
    await file.close();
  }
}

function write(catalogue: Catalogue, writes: Map<string, Buffer>, counts = new Map<string, number>()) {
  return catalogue.commit({ checks: [], writes, counts });
}

async function parsed<T>(
  member: Member,
  decode: (bytes: Buffer) => unknown,
  schema: z.ZodType<T>,
): Promise<T> {
  const bytes = await bytesOf(member);
  try {
    return schema.parse(decode(bytes));
  } catch (cause) {
    throw damaged(`${member.name} is malformed`, cause);
  }
}

/** The marker goes last, so it stays for as long as anything else does. */
async function undo(config: StorageConfig, storage: Storage | undefined): Promise<void> {
  await storage?.close();
  if (storage?.shared) {
    const catalogue = await openRedis(config, silentLog, REDIS_WAIT_MS);
    await catalogue.erase().finally(() => catalogue.close());
  }
  const names = (await ownNames(config.dataDir)).filter((name) => name !== RESTORING_FILE);
  for (const name of [...names, RESTORING_FILE]) await rm(join(config.dataDir, name), { recursive: true });
}

async function ownNames(directory: string): Promise<string[]> {
  return (await readdir(directory)).filter((name) => name !== FOREIGN);
}
