// How a command finds a running gateway: in a fog of `up`, or by URL.
import { type Command, Option } from 'commander';
import { readFogFile, siteIn } from '../emulator/fog-file.ts';
import { UserError } from '../runtime/errors.ts';
import type { GatewayClient } from '../sensors/gateway/client.ts';
import { withFogOptions } from './local-fog.ts';
import { oneSite, type Target, type TargetOptions } from './site-targets.ts';

export function withGatewayOptions(command: Command, ...examples: string[]): Command {
  const url = 'or the gateway at this URL, with a token or ACCESS_KEY_ID:SECRET in $FOGTREE_TOKEN';
  return withFogOptions(command, ...examples)
    .option('--at <site>', 'the site whose gateway to use')
    .addOption(new Option('--url <url>', url).conflicts('at'));
}

export async function gatewayOf(options: TargetOptions): Promise<Target> {
  const { at, url, dir } = options;
  if (url) return oneSite(options);
  if (!at) throw new UserError('give --at SITE, or --url');
  const info = await readFogFile(dir);
  const { gateway, gatewayPid } = siteIn(info, at);
  if (!gateway) throw new UserError(`${at} has no gateway; set gateway: true in its FogSite`);
  if (gatewayPid === null)
    throw new UserError(`the gateway of ${at} is stopped; \`fogtree fault start ${at}\` starts it`);
  return { name: at, url: gateway, token: info.token };
}

export async function withClient<T>(target: Target, task: (client: GatewayClient) => Promise<T>): Promise<T> {
  const { gatewayClient } = await import('../sensors/gateway/client.ts');
  return blaming(target, () => task(gatewayClient(target)));
}

/** Runs `task`, and gives a refusal or a silence as a UserError that names the target. */
export async function blaming<T>({ name }: Target, task: () => Promise<T>): Promise<T> {
  const { CallError } = await import('../sensors/gateway/call.ts');
  return task().catch((error) => {
    throw error instanceof CallError ? new UserError(`${name}: ${error.message}`) : error;
  });
}
