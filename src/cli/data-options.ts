// What `check`, `backup` and `restore` share: the options that say where a site's data is, and their errors.
import { type Command, Option } from 'commander';
import { FogError, messageOf, systemCode, UserError } from '../runtime/errors.ts';
import type { DataLocation } from '../site/maintenance/inspect.ts';

export const DEFAULT_DATA_DIR = 'fogtree-data';

export interface DataOptions {
  config?: string;
  dataDir?: string;
  json?: boolean;
}

export function withDataOptions(command: Command): Command {
  return command
    .option('--config <file>', "the site's configuration; needed if its catalogue is in Redis")
    .addOption(
      new Option('--data-dir <dir>', `or its data directory (default: ${DEFAULT_DATA_DIR})`).conflicts(
        'config',
      ),
    )
    .option('--json', 'print the result as JSON');
}

export async function locationOf({ config, dataDir = DEFAULT_DATA_DIR }: DataOptions): Promise<DataLocation> {
  if (!config) return { dataDir, catalogue: 'lmdb' };
  const { readConfig } = await import('../site/config.ts');
  return readConfig(config);
}

/** A full disk or a lost Redis is the user's to mend, so it gets one line too. */
export function explainFailure(action: string): (error: unknown) => never {
  return (error) => {
    const expected = error instanceof FogError || /^E[A-Z]+$/.test(String(systemCode(error)));
    throw expected ? new UserError(`cannot ${action}: ${messageOf(error)}`, { cause: error }) : error;
  };
}

/** Ctrl-C breaks the stream, so that the work on it fails and cleans up after itself. */
export function breakOnInterrupt(stream: { destroy(error: Error): unknown }): void {
  for (const signal of ['SIGINT', 'SIGTERM']) {
    process.once(signal, () => stream.destroy(new UserError('interrupted')));
  }
}
