// `fogtree lost`: lists the objects that have lost every copy.
import type { Command } from 'commander';
import type { SiteStatus } from '../resources/site-status.ts';
import { counted } from '../topology/wording.ts';
import { print, printable, warn } from './output.ts';
import { askSites, type TargetOptions, withTargetOptions } from './site-targets.ts';

export function registerLost(program: Command): void {
  const lost = program.command('lost').description('list the objects that have lost every copy');
  const at = 'one site: the root knows of global buckets, and a home of its own (default: all)';
  withTargetOptions(lost, at, 'fogtree lost')
    .option('--dismiss', 'stop counting those whose names were lost with a home')
    .action((options: TargetOptions & { dismiss?: boolean }) => (options.dismiss ? dismiss : list)(options));
}

async function list(options: TargetOptions): Promise<void> {
  const answers = await askSites(options, (site) => Promise.all([site.lost(), site.status()]));
  const warnings = answers.flatMap(([, [named, status]]) => unnamed(status, named.length));
  for (const warning of warnings) warn(warning);
  const objects = answers.flatMap(([, [named]]) => named);
  if (options.json) console.log(JSON.stringify(objects, null, 2));
  else if (objects.length + warnings.length === 0) console.error('no object is known to be lost');
  else for (const { bucket, key } of objects) console.log(printable(`s3://${bucket}/${key}`));
}

/** Describes what the site counts as lost, and does not name. */
function unnamed({ site, buckets, lostObjects }: SiteStatus, named: number): string[] {
  const lines: string[] = [];
  let nameable = lostObjects;
  for (const { name, vanishedObjects } of buckets) {
    if (!vanishedObjects) continue;
    nameable -= vanishedObjects;
    lines.push(`${name} lost about ${counted(vanishedObjects, 'object')} that only its home could name`);
  }
  return nameable > named ? [...lines, `${site} names only ${named} of ${nameable}`] : lines;
}

async function dismiss(options: TargetOptions): Promise<void> {
  const answers = await askSites(options, (site) => site.dismissVanished());
  const dismissed = answers.reduce((sum, [, objects]) => sum + objects, 0);
  print(options, { dismissed }, `dismissed ${counted(dismissed, 'object')}`);
}
