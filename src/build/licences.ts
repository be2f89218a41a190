// The notices that must travel with other people's code.
import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';

const PACKAGE = /^.*node_modules\/(@[^/]+\/)?[^/]+/;

/** Names each package that one of the files is from, and gives its licence. */
export async function licencesOf(files: string[]): Promise<string> {
  const packages = new Set(files.flatMap((file) => PACKAGE.exec(file)?.[0] ?? []));
  return (await Promise.all([...packages].sort().map(noticeOf))).join(`\n${'-'.repeat(80)}\n`);
}

async function noticeOf(directory: string): Promise<string> {
  const { name, version, license } = JSON.parse(await readFile(join(directory, 'package.json'), 'utf8'));
  const file = (await readdir(directory)).find((entry) => /^licen[cs]e/i.test(entry));
  const text = file ? await readFile(join(directory, file), 'utf8') : `Licence: ${license}`;
  return `${name} ${version}\n\n${text.trim()}\n`;
}
