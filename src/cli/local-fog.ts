// What the commands that talk to a running fog have in common.
import type { Command } from 'commander';
import type { RemoteFog } from '../emulator/control-client.ts';
import type { Change } from '../emulator/wishes.ts';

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

export function print({ json }: FogCommandOptions, result: unknown, text: string): void {
  console.log(json ? JSON.stringify(result, null, 2) : text);
}

export function printChanges(options: FogCommandOptions, changes: Change[]): void {
  print(options, changes, changes.map(({ kind, name, outcome }) => `${kind}/${name} ${outcome}`).join('\n'));
}

/** Quotes `text` for a POSIX shell, if it needs that. */
export function shellWord(text: string): string {
  return /^[\w./:=+-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
