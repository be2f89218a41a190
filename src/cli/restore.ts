// `fogtree restore FILE`: fills an empty data directory from a backup.
import { open } from 'node:fs/promises';
import type { Command } from 'commander';
import {
  breakOnInterrupt,
  type DataOptions,
  explainFailure,
  locationOf,
  withDataOptions,
} from './data-options.ts';

export function registerRestore(program: Command): void {
  withDataOptions(program.command('restore'))
    .description('fill an empty data directory from a backup')
    .argument('<file>', 'the backup, or - for stdin')
    .addHelpText('after', '\nExample:\n  fogtree restore --data-dir /srv/fogtree paris.tar')
    .action(run);
}

async function run(file: string, options: DataOptions): Promise<void> {
  const { restoreBackup } = await import('../site/maintenance/restore.ts');
  const location = await locationOf(options);
  process.umask(0o077);
  const fail = explainFailure('restore the backup');
  const input = file === '-' ? process.stdin : (await open(file).catch(fail)).createReadStream();
  breakOnInterrupt(input);
  const summary = await restoreBackup(input, location)
    .catch(fail)
    .finally(() => input.destroy());
  const { site, time, rows, files } = summary;
  console.log(
    options.json ? JSON.stringify(summary) : `restored ${site} as of ${time}: rows ${rows}, files ${files}`,
  );
}
