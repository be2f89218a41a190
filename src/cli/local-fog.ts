// What the commands that talk to a running fog have in common.
import type { Command } from 'commander';
import type { RemoteFog } from '../emulator/control-client.ts';
import type { Change } from '../emulator/wishes.ts';
import { print } from './output.ts';

export const DEFAULT_DIR = '.fogtree';

export interface FogCommandOptions {
  dir: string;
  json?: boolean;
}

export function withFogOptions(command: Command, ...examples: string[]): Command {
  const heading = examples.length > 1 ? 'Examples' : 'Example';
  return command
    .option('--dir <dir>', "the fog's directory", DEFAULT_DIR)
    .option('--json', 'print the result as JSON')
    .addHelpText('after', `\n${heading}:\n${examples.map((example) => `  ${example}`).join('\n')}`);
}

export async function connect({ dir }: FogCommandOptions): Promise<RemoteFog> {
  const { connectToFog } = await import('../emulator/control-client.ts');
  return connectToFog(dir);
}

export function printChanges(options: FogCommandOptions, changes: Change[]): void {
  print(options, changes, changes.map(({ kind, name, outcome }) => `${kind}/${name} ${outcome}`).join('\n'));
}
