// Small files that may hold secrets: only their owner may read them, and a crash leaves each whole or absent.
import { link, open, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { systemCode } from '../runtime/errors.ts';
import { syncDirectory } from './local-disk.ts';

export function replaceFile(file: string, content: string | Uint8Array): Promise<void> {
  return publish(file, content, rename);
}

/** Leaves an existing file as it is, even one that another process has only just made. */
export function createFileOnce(file: string, text: string): Promise<void> {
  return publish(file, text, link).catch((error) => {
    if (systemCode(error) !== 'EEXIST') throw error;
  });
}

async function publish(file: string, content: string | Uint8Array, move: typeof rename): Promise<void> {
  const draft = `${file}.${crypto.randomUUID()}`;
  try {
    const handle = await open(draft, 'wx', 0o600);
    await handle
      .writeFile(content)
      .then(() => handle.sync())
      .finally(() => handle.close());
    await move(draft, file);
  } finally {
    await rm(draft, { force: true });
  }
  await syncDirectory(dirname(file));
}
