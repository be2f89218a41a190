// `fogtree recover`: brings back the older version of an object that a site kept when its successor was lost.
import type { Command } from 'commander';
import { UserError } from '../runtime/errors.ts';
import { quoted } from '../topology/wording.ts';
import { parseObjectUrl } from './object-url.ts';
import { print, printable } from './output.ts';
import { askSites, type TargetOptions, withTargetOptions } from './site-targets.ts';

export function registerRecover(program: Command): void {
  const recover = program
    .command('recover')
    .description('write again the older version of an object that a site has kept')
    .argument('<object>', 's3://BUCKET/KEY');
  const example = 'fogtree recover s3://photos/cat.jpg --at nice';
  withTargetOptions(recover, 'the site of the fog that held a placed copy', example).action(run);
}

async function run(object: string, options: TargetOptions): Promise<void> {
  const { bucket, key } = parseObjectUrl(object);
  if (!(options.at ?? options.config ?? options.url))
    throw new UserError('name a site with --at, --config or --url');
  for (const [site, recovered] of await askSites(options, (client) => client.recover(bucket, key))) {
    if (!recovered) throw new UserError(`${site} has kept no older version of ${quoted(object)}`);
    print(options, { site, bucket, key }, `recovered ${printable(object)} at ${site}`);
  }
}
