// Reads files again when they change. It polls, since change events miss the link swaps of a Kubernetes
// volume and everything on a network file system.
import { stat } from 'node:fs/promises';
import { systemClock } from '../runtime/clock.ts';
import { messageOf } from '../runtime/errors.ts';
import type { Log } from '../runtime/log.ts';
import { Workers } from '../runtime/workers.ts';

const POLL_MS = 1000;

export interface Watched<T> {
  current: T;
  listeners: ((value: T) => void)[];
}

export class Watcher {
  readonly #workers: Workers;

  constructor(private readonly log: Log) {
    this.#workers = new Workers(systemClock, log);
  }

  /** Throws if the first `read` does. A later failure is logged, and the last good value stays. */
  async watch<T>(files: string[], read: () => Promise<T>): Promise<Watched<T>> {
    let seen = await fingerprint(files);
    const watched: Watched<T> = { current: await read(), listeners: [] };
    this.#workers.start('file watch', async () => {
      const before = seen;
      seen = await fingerprint(files);
      if (seen === before) return POLL_MS;
      try {
        const value = await read();
        for (const listener of watched.listeners) listener(value);
        watched.current = value;
        this.log.debug({ files }, 'read changed files');
      } catch (error) {
        this.log.warn({ error: messageOf(error) }, 'a changed file cannot be used, so the earlier one stays');
      }
      return POLL_MS;
    });
    return watched;
  }

  stop(): Promise<void> {
    return this.#workers.stop();
  }
}

async function fingerprint(files: string[]): Promise<string> {
  const marks = files.map((file) =>
    stat(file).then(
      ({ ino, size, ctimeMs }) => `${ino}:${size}:${ctimeMs}`,
      () => 'absent',
    ),
  );
  return (await Promise.all(marks)).join();
}
