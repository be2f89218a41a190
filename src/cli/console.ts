// `fogtree console`: the address of a running fog's console, with the token that unlocks its actions.
import type { Command } from 'commander';
import { connect, type FogCommandOptions, withFogOptions } from './local-fog.ts';
import { print } from './output.ts';

export function registerConsole(program: Command): void {
  const command = program
    .command('console')
    .description("print the address of a running fog's live map, with its token");
  withFogOptions(command, 'xdg-open "$(fogtree console)"').action(async (options: FogCommandOptions) => {
    const fog = await connect(options);
    // An `up` that was killed leaves its file behind.
    await fog.status();
    // A browser sends no fragment to any server.
    const url = `${fog.info.console}/#token=${fog.info.token}`;
    print(options, { url }, url);
  });
}
