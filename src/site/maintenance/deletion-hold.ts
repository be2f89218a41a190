// Lets a check or a backup keep a running site from deleting files, by a marker in the data directory.
// A marker that is not refreshed lapses, so a killed backup holds nothing for long.
import { mkdir, readdir, rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { FogError, messageOf, systemCode, UserError } from '../../runtime/errors.ts';
import type { Disk } from '../../store/disk.ts';

const HOLDS_DIRECTORY = 'holds';

const REFRESH_MS = 10_000;
/** Long enough for the clocks of a shared volume's machines to differ. */
const LAPSE_MS = 15 * 60_000;

/** A site does this at its start, since a full disk has room for an empty file but not for a directory. */
export async function prepareHolds(dataDir: string): Promise<void> {
  await mkdir(join(dataDir, HOLDS_DIRECTORY)).catch((error) => {
    if (systemCode(error) !== 'EEXIST') throw error;
  });
}

/** Until the returned function is called, every file that a row owns from now on stays on disk. */
export async function holdDeletions(dataDir: string): Promise<() => Promise<void>> {
  const marker = join(dataDir, HOLDS_DIRECTORY, crypto.randomUUID());
  const touch = () => writeFile(marker, '');
  try {
    await prepareHolds(dataDir).then(touch);
  } catch (error) {
    // No site runs on a read-only copy of a volume.
    if (systemCode(error) === 'EROFS') return async () => {};
    throw new UserError(`cannot write in the data directory ${dataDir}: ${messageOf(error)}`);
  }
  let touched = Promise.resolve();
  const timer = setInterval(() => {
    touched = touch().catch(() => {});
  }, REFRESH_MS).unref();
  return async () => {
    clearInterval(timer);
    await touched;
    await rm(marker, { force: true });
  };
}

/** The disk as the site uses it. A removal that is refused stays listed, and is tried again. */
export function heedingHolds(disk: Disk, dataDir: string): Disk {
  return {
    create: (name) => disk.create(name),
    open: (name) => disk.open(name),
    space: () => disk.space(),
    async remove(name) {
      if (await isHeld(dataDir))
        throw new FogError('unavailable', 'a backup or a check is reading the files');
      await disk.remove(name);
    },
  };
}

/** Throws if it cannot tell, as when the process is out of file descriptors. */
async function isHeld(dataDir: string): Promise<boolean> {
  const directory = join(dataDir, HOLDS_DIRECTORY);
  for (const name of (await readdir(directory).catch(ignoreAbsence)) ?? []) {
    const marker = await stat(join(directory, name)).catch(ignoreAbsence);
    if (marker && Date.now() - marker.mtimeMs < LAPSE_MS) return true;
    await rm(join(directory, name), { force: true });
  }
  return false;
}

function ignoreAbsence(error: unknown): undefined {
  if (systemCode(error) !== 'ENOENT') throw error;
}
