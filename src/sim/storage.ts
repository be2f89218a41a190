// A virtual catalogue and disk as one run of a site sees them: writes take time, and stop dead at a crash.
import type { Catalogue } from '../store/catalogue.ts';
import type { Disk, DiskFile } from '../store/disk.ts';

/** Resolves after the time that a write takes, unless the site has crashed by then. */
export type Pause = () => Promise<void>;

/** A crash may come before the work, or after it and before its caller hears. */
async function slowly<T>(pause: Pause, work: () => Promise<T>): Promise<T> {
  await pause();
  const result = await work();
  await pause();
  return result;
}

export function slowCatalogue(catalogue: Catalogue, pause: Pause): Catalogue {
  return {
    get: (key) => catalogue.get(key),
    scan: (scan) => catalogue.scan(scan),
    counter: (name) => catalogue.counter(name),
    commit: (commit) => slowly(pause, () => catalogue.commit(commit)),
    close: () => catalogue.close(),
  };
}

export function slowDisk(disk: Disk, pause: Pause): Disk {
  const slowFile = (file: DiskFile): DiskFile => ({
    read: (position, lengthBytes) => pause().then(() => file.read(position, lengthBytes)),
    write: (position, parts) => pause().then(() => file.write(position, parts)),
    sync: () => slowly(pause, () => file.sync()),
    close: () => file.close(),
  });
  return {
    create: (name) => slowly(pause, () => disk.create(name)).then(slowFile),
    open: (name) => disk.open(name).then(slowFile),
    remove: (name) => slowly(pause, () => disk.remove(name)),
    space: () => disk.space(),
  };
}
