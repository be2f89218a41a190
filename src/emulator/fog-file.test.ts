import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readFogFile } from './fog-file.ts';

test('a missing fog is named by its whole path, which shows a command run in the wrong folder', async () => {
  await expect(readFogFile('no-such-fog')).rejects.toThrow(
    `no fog is running in ${join(process.cwd(), 'no-such-fog')};`,
  );
});
