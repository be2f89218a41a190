// A temporary directory that lasts for one test.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

export function scratchDirectory(): string {
  const path = mkdtempSync(join(tmpdir(), 'fogtree-test-'));
  onTestFinished(() => rmSync(path, { recursive: true, force: true }));
  return path;
}
