// A directory of awkwardly named files, and a way to tell whether another is the same.
import { hash, randomBytes } from 'node:crypto';
import { mkdirSync, readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

const NAMES = [
  'plain.txt',
  'two  spaces .txt',
  'a+b=c&d',
  '100%',
  '%20 %2F %zz',
  'query?x=1#top',
  `<tag attr="'">&amp;`,
  'back\\slash;$(id)*[1]~',
  '-dash',
  '.hidden',
  'café/thé.txt',
  '日本語/ファイル',
  'emoji 😀',
  'dir/file',
  'dir.txt',
  'a/b/c/d/e/f/deep',
  'long-'.repeat(40),
];

/** Large enough for a multipart upload by every client but rclone, which begins at 200 MiB. */
const LARGE_BYTES = 16 * 1024 * 1024 + 1;

export function writeInto(root: string, name: string, bytes: Uint8Array | string): void {
  mkdirSync(dirname(join(root, name)), { recursive: true });
  writeFileSync(join(root, name), bytes);
}

export function plantTree(root: string): void {
  for (const [index, name] of NAMES.entries()) writeInto(root, name, randomBytes(1 + 5000 * index));
  writeInto(root, 'empty', '');
  writeInto(root, 'large + 100%.bin', randomBytes(LARGE_BYTES));
}

/** The hash of each file, by its path. */
export function contentsOf(root: string): Record<string, string> {
  const files = readdirSync(root, { recursive: true }).filter((name) => statSync(join(root, name)).isFile());
  return Object.fromEntries(files.map((name) => [name, hash('sha256', readFileSync(join(root, name)))]));
}
