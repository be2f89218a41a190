// Lets a check or a backup keep a running site from deleting files, by a marker in the data directory.
// A marker that is not refreshed lapses, so a killed backup holds nothing for long.
import { mkdir, readdir, rm, stat, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { FogError, messageOf, UserError } from '../../runtime/errors.ts';
import type { Disk } from '../../store/disk.ts';

export const HOLDS_DIRECTORY = 'holds';

const REFRESH_MS = 10_000;
/** Long enough for the clocks of a shared volume's machines to differ. */
const LAPSE_MS = 15 * 60_000;

/** Until the returned function is called, every file that a row owns from now on stays on disk. */
export async function holdDeletions(dataDir: string): Promise<() => Promise<void>> {
  const marker = join(dataDir, HOLDS_DIRECTORY, crypto.randomUUID());
  const touch = () => writeFile(marker, '');
  await mkdir(join(dataDir, HOLDS_DIRECTORY), { recursive: true })
    .then(touch)
    .catch((error) => {
      throw new UserError(`cannot write in the data directory ${dataDir}: ${messageOf(error)}`);
    });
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

async function isHeld(dataDir: string): Promise<boolean> {
  const directory = join(dataDir, HOLDS_DIRECTORY);
  for (const name of await readdir(directory).catch(() => [])) {
    const marker = await stat(join(directory, name)).catch(() => undefined);
    if (marker && Date.now() - marker.mtimeMs < LAPSE_MS) return true;
    await rm(join(directory, name), { force: true });
  }
  return false;
}
