// Opens the storage that a configuration names: a data directory alone, or with the Redis that its nodes share.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { orUndefined } from '../runtime/concurrency.ts';
import { UserError } from '../runtime/errors.ts';
import type { Log } from '../runtime/log.ts';
import type { Catalogue } from '../store/catalogue.ts';
import { openDataDirectory } from '../store/data-directory.ts';
import type { Disk } from '../store/disk.ts';
import { createFileOnce } from '../store/private-file.ts';
import type { RedisCatalogue } from '../store/redis-catalogue.ts';
import { ONLY, Tables, table } from '../store/tables.ts';
import type { SiteConfig } from './config.ts';
import { readTextFile } from './documents.ts';
import { heedingHolds, prepareHolds } from './maintenance/deletion-hold.ts';
import { PLAN_FILE } from './plans.ts';

/** A Redis may start later than the nodes that use it. */
const REDIS_WAIT_MS = 60_000;

/** A shared catalogue and its volume hold the same random id, so that neither is used with a stranger. */
export const VOLUME = table<string>('volume');
const VOLUME_FILE = 'volume-id';

/** Present while a restore is under way, and after one that was killed. */
export const RESTORING_FILE = 'restore-unfinished';

export type StorageConfig = Pick<SiteConfig, 'site' | 'dataDir' | 'catalogue' | 'redisPasswordFile'>;

export interface Storage {
  catalogue: Catalogue;
  disk: Disk;
  shared: boolean;
  close(): Promise<void>;
}

export async function openStorage(
  config: StorageConfig,
  log: Log,
  { waitMs = REDIS_WAIT_MS, restoring = false } = {},
): Promise<Storage> {
  const { site, dataDir } = config;
  if (!restoring) refuseHalfRestored(dataDir);
  const redis = config.catalogue === 'lmdb' ? undefined : await openRedis(config, log, waitMs);
  try {
    const directory = await openDataDirectory(dataDir, site, redis, log);
    await orUndefined(prepareHolds(dataDir));
    if (redis) await pair(redis, dataDir);
    return { ...directory, disk: heedingHolds(directory.disk, dataDir), shared: redis !== undefined };
  } catch (error) {
    await redis?.close();
    throw error;
  }
}

export function refuseHalfRestored(dataDir: string): void {
  if (existsSync(join(dataDir, RESTORING_FILE))) {
    throw new UserError(`a restore into ${dataDir} has not finished: wait, or empty it and restore again`);
  }
}

export async function openRedis(config: StorageConfig, log: Log, waitMs: number): Promise<RedisCatalogue> {
  const { site, catalogue: url, redisPasswordFile: file } = config;
  const password = file && (await readTextFile(file, "Redis's password")).replace(/\n+$/, '');
  const { RedisCatalogue } = await import('../store/redis-catalogue.ts');
  return RedisCatalogue.open({ url, password, site, log, waitMs });
}

async function pair(catalogue: Catalogue, dataDir: string): Promise<void> {
  const file = join(dataDir, VOLUME_FILE);
  if (!existsSync(file)) await createFileOnce(file, `${crypto.randomUUID()}\n`);
  // A directory with a plan has been in use, and must not be given an empty catalogue.
  if (!existsSync(join(dataDir, PLAN_FILE))) {
    const id = await volumeId(dataDir);
    await new Tables(catalogue).transact(async (tx) => {
      if ((await tx.get(VOLUME, ONLY)) === undefined) tx.put(VOLUME, ONLY, id);
    });
  }
  await requirePaired(catalogue, dataDir);
}

export async function requirePaired(catalogue: Catalogue, dataDir: string): Promise<void> {
  const paired = await new Tables(catalogue).get(VOLUME, ONLY);
  if (paired === undefined) {
    throw new UserError(
      `Redis has no catalogue for the data directory ${dataDir}: check its address, restore a backup, or empty the directory to start afresh`,
    );
  }
  if (paired !== (await volumeId(dataDir))) {
    throw new UserError(
      `the catalogue in Redis belongs with another data directory than ${dataDir}: a site's nodes must share one volume`,
    );
  }
}

async function volumeId(dataDir: string): Promise<string> {
  return (await readTextFile(join(dataDir, VOLUME_FILE), "the volume's id")).trim();
}
