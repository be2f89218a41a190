// Opens a site's data for reading, whether or not the site is running.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf, UserError } from '../../runtime/errors.ts';
import { silentLog } from '../../runtime/log.ts';
import { readFormat } from '../../store/data-directory.ts';
import { lmdbSnapshot } from '../../store/lmdb-snapshot.ts';
import { LocalDisk } from '../../store/local-disk.ts';
import type { Snapshot } from '../../store/snapshot.ts';
import { openRedis, refuseHalfRestored, requirePaired, type StorageConfig } from '../storage.ts';

export const REDIS_WAIT_MS = 5000;

/** A configuration file gives all of it. A bare directory knows its own site. */
export type DataLocation = Omit<StorageConfig, 'site'> & { site?: string };

export interface Inspection {
  site: string;
  dataDir: string;
  disk: LocalDisk;
  /** Files of the snapshot stay only if deletions were held before it was taken. */
  snapshot(): Promise<Snapshot>;
}

export async function inspect(location: DataLocation): Promise<Inspection> {
  const { dataDir } = location;
  refuseHalfRestored(dataDir);
  const format = await readFormat(dataDir);
  if (!format) throw new UserError(`${dataDir} is not a site's data directory`);
  const { site } = format;
  if ((location.site ?? site) !== site) {
    throw new UserError(`the data directory ${dataDir} belongs to the site ${site}, not to ${location.site}`);
  }
  if (format.catalogue === 'shared' && location.catalogue === 'lmdb') {
    throw new UserError(`${dataDir} keeps its catalogue in Redis: give a --config that names it`);
  }
  const snapshot = () => (format.catalogue === 'lmdb' ? local(dataDir) : shared({ ...location, site }));
  return { site, dataDir, disk: new LocalDisk(join(dataDir, 'files')), snapshot };
}

async function local(dataDir: string): Promise<Snapshot> {
  const path = join(dataDir, 'catalogue');
  try {
    if (!existsSync(join(path, 'data.mdb'))) throw new Error('data.mdb is missing');
    return lmdbSnapshot(path);
  } catch (cause) {
    throw new UserError(`cannot read the catalogue ${path}: ${messageOf(cause)}`, { cause });
  }
}

async function shared(config: StorageConfig): Promise<Snapshot> {
  const catalogue = await openRedis(config, silentLog, REDIS_WAIT_MS);
  try {
    await requirePaired(catalogue, config.dataDir);
    const snapshot = await catalogue.snapshot();
    return { ...snapshot, close: () => snapshot.close().finally(() => catalogue.close()) };
  } catch (error) {
    await catalogue.close();
    throw error;
  }
}
