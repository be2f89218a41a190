// How a command finds the API of a running site: in a fog of `up`, from the site's configuration, or by URL.
import { type Command, Option } from 'commander';
import { readFogFile, siteIn } from '../emulator/fog-file.ts';
import { formatAddress } from '../peer/address.ts';
import { UserError } from '../runtime/errors.ts';
import type { SiteClient } from '../site/client.ts';
import { quoted } from '../topology/wording.ts';
import { type FogCommandOptions, withFogOptions } from './local-fog.ts';
import { warn } from './output.ts';

export interface TargetOptions extends FogCommandOptions {
  at?: string;
  config?: string;
  url?: string;
}

export interface Target {
  name: string;
  url: string;
  token: string;
}

export function withTargetOptions(command: Command, at: string, ...examples: string[]): Command {
  return withFogOptions(command, ...examples)
    .option('--at <site>', at)
    .addOption(
      new Option('--config <file>', 'or the site on this machine with this configuration').conflicts('at'),
    )
    .addOption(
      new Option('--url <url>', 'or the site with this API, whose token is in $FOGTREE_TOKEN').conflicts([
        'at',
        'config',
      ]),
    );
}

/** Asks each site that the options name, or every site of the fog, and gives the answers by site. */
export async function askSites<T>(
  options: TargetOptions,
  ask: (client: SiteClient) => Promise<T>,
): Promise<[site: string, answer: T][]> {
  const { siteClient, SiteApiError } = await import('../site/client.ts');
  const answers = (await targetsOf(options)).map(async ({ name, url, token }): Promise<[string, T]> => {
    try {
      return [name, await ask(siteClient({ url, token }))];
    } catch (error) {
      throw error instanceof SiteApiError ? new UserError(`${name}: ${error.message}`) : error;
    }
  });
  return Promise.all(answers);
}

/** The site that the options name, or else the fog's first that is running. */
export async function oneSite(options: TargetOptions, { needsToken = true } = {}): Promise<Target> {
  const [target] = await targetsOf(options, { needsToken, isQuiet: true });
  if (!target) throw new UserError('every site is stopped');
  return target;
}

async function targetsOf(
  { dir, at, config, url }: TargetOptions,
  { needsToken = true, isQuiet = false } = {},
): Promise<Target[]> {
  if (config) return [await configured(config)];
  if (url) {
    const token = process.env.FOGTREE_TOKEN?.trim() ?? '';
    if (!/^https?:\/\//.test(url) || !URL.canParse(url)) {
      throw new UserError(`--url takes one such as http://127.0.0.1:9002, not ${quoted(url)}`);
    }
    if (!token && needsToken) throw new UserError("--url needs the site's token in FOGTREE_TOKEN");
    return [{ name: new URL(url).host, url, token }];
  }
  const info = await readFogFile(dir);
  return (at ? [at] : Object.keys(info.sites)).flatMap((name) => {
    const { api, pid } = siteIn(info, name);
    if (pid !== null) return { name, url: api, token: info.token };
    if (at) throw new UserError(`${name} is stopped`);
    if (!isQuiet) warn(`${name} is stopped, so it was not asked`);
    return [];
  });
}

async function configured(file: string): Promise<Target> {
  const { readConfig } = await import('../site/config.ts');
  const { readToken } = await import('../site/secrets.ts');
  const { readSecrets } = await import('../site/alone.ts');
  const { site, listen, token, tokenFile, dataDir } = await readConfig(file);
  if (listen.api.port === 0) throw new UserError(`${file} lets the API pick its port: use --url`);
  const host = ['::', '0.0.0.0'].includes(listen.api.host) ? '127.0.0.1' : listen.api.host;
  return {
    name: site,
    url: `http://${formatAddress({ ...listen.api, host })}`,
    token: token ?? (tokenFile ? await readToken(tokenFile) : (await readSecrets(dataDir)).token),
  };
}
