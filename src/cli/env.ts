// `fogtree env`: the variables that point any S3 client at a site.
import type { Command } from 'commander';
import { OWN_KEY_NAME, siteIn } from '../emulator/fog-file.ts';
import { connect, type FogCommandOptions, withFogOptions } from './local-fog.ts';
import { print, shellWord, warn } from './output.ts';

export function registerEnv(program: Command): void {
  const env = program
    .command('env')
    .description('print the AWS_* variables that point an S3 client at a site')
    .argument('<site>', 'a site of the running fog')
    .option('--key <name>', 'use this FogKey (default: the key in fog.json, which may do everything)');
  withFogOptions(
    env,
    'eval "$(fogtree env paris)" && aws s3 ls',
    'fogtree env nice --key uploader --json',
  ).action(run);
}

async function run(name: string, options: FogCommandOptions & { key?: string }): Promise<void> {
  const fog = await connect(options);
  const { accessKeyId, secretAccessKey } = await fog.credentials(options.key ?? OWN_KEY_NAME);
  const site = siteIn(fog.info, name);
  if (site.pid === null) warn(`${name} is stopped`);
  const variables = {
    AWS_ACCESS_KEY_ID: accessKeyId,
    AWS_SECRET_ACCESS_KEY: secretAccessKey,
    AWS_ENDPOINT_URL: site.s3,
    // This one wins over the other, so one that is already set must be replaced.
    AWS_ENDPOINT_URL_S3: site.s3,
    AWS_REGION: 'us-east-1',
    AWS_DEFAULT_REGION: 'us-east-1',
  };
  const lines = Object.entries(variables).map(
    ([variable, value]) => `export ${variable}=${shellWord(value)}`,
  );
  // A token from a real AWS session would otherwise be sent to the site.
  print(
    options,
    variables,
    [...lines, ...(process.env.AWS_SESSION_TOKEN ? ['unset AWS_SESSION_TOKEN'] : [])].join('\n'),
  );
}
