// `fogtree lost`: lists the objects that have lost every copy.
import type { Command } from 'commander';
import { askSites, printable, type TargetOptions, withTargetOptions } from './site-targets.ts';

export function registerLost(program: Command): void {
  const lost = program.command('lost').description('list the objects that have lost every copy');
  const at = 'one site: the root knows of global buckets, and a home of its own (default: all)';
  withTargetOptions(lost, at, 'fogtree lost').action(run);
}

async function run(options: TargetOptions): Promise<void> {
  const answers = await askSites(options, (site) => Promise.all([site.lost(), site.status()]));
  for (const [site, [named, { lostObjects }]] of answers) {
    if (lostObjects > named.length)
      console.error(`warning: ${site} names only ${named.length} of ${lostObjects}`);
  }
  const objects = answers.flatMap(([, [named]]) => named);
  if (options.json) console.log(JSON.stringify(objects, null, 2));
  else if (objects.length === 0) console.error('no object is known to be lost');
  else for (const { bucket, key } of objects) console.log(printable(`s3://${bucket}/${key}`));
}
