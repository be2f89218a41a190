// For the benchmarks that run on a network of the user's choice.
import type { Command } from 'commander';
import { loadFog } from '../../resources/load.ts';

export interface TopologyOptions {
  keepLargest?: boolean;
}

export function withTopologyArgument(command: Command): Command {
  return command
    .argument('[topology]', "any file that `up` takes (default: the paper's eight sites)")
    .option('--keep-largest', 'of a disconnected network, keep the largest part');
}

/** As `loadFog`, and prints the file's warnings. */
export async function loadTopology(file: string, options: TopologyOptions): ReturnType<typeof loadFog> {
  const loaded = await loadFog(file, options);
  for (const warning of loaded.warnings) console.error(`warning: ${warning}`);
  return loaded;
}
