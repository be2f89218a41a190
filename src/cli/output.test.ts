import { spawnSync } from 'node:child_process';
import { closeSync, existsSync, openSync } from 'node:fs';
import { expect, onTestFinished, test } from 'vitest';
import { MAIN } from '../../test/support/fog.ts';

const FULL_DISK = '/dev/full';

test.skipIf(!existsSync(FULL_DISK))('a result that a full disk cuts short is an error', () => {
  const output = openSync(FULL_DISK, 'w');
  onTestFinished(() => closeSync(output));
  const words = ['sensors', 'replay', '-', '--dry-run'];
  const { status, stderr } = spawnSync(process.execPath, [MAIN, ...words], {
    input: 'time,light\n2025-02-01,7\n',
    stdio: ['pipe', output, 'pipe'],
    encoding: 'utf8',
  });
  expect([status, stderr]).toEqual([
    1,
    expect.stringMatching(/^error: cannot write the result: ENOSPC.*\n$/),
  ]);
});
