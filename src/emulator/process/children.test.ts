import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { scratchDirectory } from '../../../test/support/scratch.ts';
import { birthOf, Children } from './children.ts';

test('the next run kills what was left, and spares a process that only has its pid', async () => {
  const dir = scratchDirectory();
  const former = new Children(dir);
  onTestFinished(() => former.stopAll());
  const [orphan, stranger] = [0, 1].map(() =>
    former.spawn('sleep', ['60'], { log: join(dir, 'log'), ipc: false }),
  );
  const file = join(dir, 'processes.json');
  const [left, reused] = JSON.parse(readFileSync(file, 'utf8'));
  writeFileSync(file, JSON.stringify([left, { ...reused, birth: `${reused.birth}0` }]));

  expect(await new Children(dir).removeOrphans()).toBe(1);
  expect(await orphan.exited).toBe('by SIGKILL');
  expect(birthOf(stranger.process.pid)).toBe(reused.birth);
});

test('a program that is missing ends at once, with the cause', async () => {
  const dir = scratchDirectory();
  const child = new Children(dir).spawn(join(dir, 'missing'), [], { log: join(dir, 'log'), ipc: false });
  expect(await child.exited).toMatch(/ENOENT/);
});
