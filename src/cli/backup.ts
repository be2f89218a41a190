// `fogtree backup FILE`: writes a site's data as one tar file, even while the site runs.
import { existsSync } from 'node:fs';
import { open, rename, rm } from 'node:fs/promises';
import { dirname } from 'node:path';
import { Writable } from 'node:stream';
import type { Command } from 'commander';
import { UserError } from '../runtime/errors.ts';
import {
  breakOnInterrupt,
  type DataOptions,
  explainFailure,
  locationOf,
  withDataOptions,
} from './data-options.ts';

export function registerBackup(program: Command): void {
  withDataOptions(program.command('backup'))
    .description("write a site's data as one tar file, even while it runs")
    .argument('<file>', 'a new file, or - for stdout')
    .addHelpText('after', '\nExample:\n  fogtree backup --data-dir /srv/fogtree paris.tar')
    .action(run);
}

async function run(file: string, options: DataOptions): Promise<void> {
  const { inspect } = await import('../site/maintenance/inspect.ts');
  const { writeBackup } = await import('../site/maintenance/backup.ts');
  const data = await inspect(await locationOf(options));
  const write = (output: Writable) => {
    breakOnInterrupt(output);
    return writeBackup(data, output);
  };
  const written = file === '-' ? toStdout(write) : toFile(file, write);
  const report = await written.catch(explainFailure('write the backup'));
  const { site, time, rows, files, incomplete } = report;
  const print = file === '-' ? console.error : console.log;
  print(
    options.json ? JSON.stringify(report) : `backed up ${site} as of ${time}: rows ${rows}, files ${files}`,
  );
  if (incomplete.length > 0) {
    throw new UserError(
      `the backup lacks ${incomplete.length} of the files, which the site has lost: run fogtree check`,
    );
  }
}

async function toStdout<T>(write: (output: Writable) => Promise<T>): Promise<T> {
  if (process.stdout.isTTY) throw new UserError('a backup is binary: send stdout to a file or a pipe');
  // stdout itself cannot be destroyed, and its errors arrive through the callback as well.
  process.stdout.on('error', () => {});
  return write(new Writable({ write: (chunk, _, done) => void process.stdout.write(chunk, done) }));
}

/** The file appears under its name only when it is whole and on disk. */
async function toFile<T>(file: string, write: (output: Writable) => Promise<T>): Promise<T> {
  const { syncDirectory } = await import('../store/local-disk.ts');
  if (existsSync(file)) throw new UserError(`${file} already exists`);
  const draft = `${file}.${process.pid}.partial`;
  const output = (await open(draft, 'wx', 0o600)).createWriteStream({ flush: true });
  try {
    const result = await write(output);
    await rename(draft, file);
    await syncDirectory(dirname(file));
    return result;
  } finally {
    output.destroy();
    await rm(draft, { force: true });
  }
}
