// `fogtree scrub`: has running sites check every copy now, and mend what is damaged.
import type { Command } from 'commander';
import { formatTable } from '../runtime/report/table.ts';
import { print } from './output.ts';
import { askSites, type TargetOptions, withTargetOptions } from './site-targets.ts';

export function registerScrub(program: Command): void {
  const scrub = program
    .command('scrub')
    .description('check every stored copy now; damaged ones are then mended from other sites');
  withTargetOptions(scrub, 'one site of the fog (default: all)', 'fogtree scrub --at paris').action(run);
}

async function run(options: TargetOptions): Promise<void> {
  const reports = await askSites(options, (site) => site.scrub());
  const rows = reports.map(([site, { objects, damaged }]) => [site, String(objects), String(damaged)]);
  print(options, Object.fromEntries(reports), formatTable(['SITE', 'CHECKED', 'DAMAGED'], rows));
  if (reports.some(([, { damaged }]) => damaged > 0)) process.exitCode = 1;
}
