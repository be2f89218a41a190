import { open } from 'node:fs/promises';
import { expect, onTestFinished, test, vi } from 'vitest';
import { scratchDirectory } from '../../test/support/scratch.ts';
import { LocalDisk } from './local-disk.ts';

test('a failure that only an early sync was told of fails the last sync too', async () => {
  const directory = scratchDirectory();
  const handle = await open(directory);
  const datasync = vi.spyOn(Object.getPrototypeOf(handle), 'datasync');
  onTestFinished(() => datasync.mockRestore());
  await handle.close();
  datasync.mockRejectedValueOnce(Object.assign(new Error('EIO'), { code: 'EIO' }));

  const file = await new LocalDisk(directory).create('abcd');
  await file.write(0, [Buffer.alloc(32 * 1024 * 1024)]);
  await vi.waitFor(() => expect(datasync).toHaveBeenCalledOnce());
  await expect(file.sync()).rejects.toMatchObject({ code: 'damaged' });
  await file.close();
});
