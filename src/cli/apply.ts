// `fogtree apply`: creates or changes resources in a running fog.
import type { Command } from 'commander';
import type { Resource } from '../resources/resource.ts';
import { connect, type FogCommandOptions, printChanges, withFogOptions } from './local-fog.ts';
import { warn } from './output.ts';

export function registerApply(program: Command): void {
  const apply = program
    .command('apply')
    .description('create or change resources in a running fog')
    .requiredOption('-f, --file <file...>', 'resources in YAML, or a topology; - reads standard input');
  withFogOptions(apply, 'fogtree apply -f photos.yaml').action(
    async (options: FogCommandOptions & { file: string[] }) => {
      const resources = await readResources(options.file);
      printChanges(options, await (await connect(options)).apply(resources));
    },
  );
}

export async function readResources(files: string[]): Promise<Resource[]> {
  const { loadResources } = await import('../resources/load.ts');
  const loaded = await Promise.all(files.map((file) => loadResources(file)));
  for (const warning of loaded.flatMap(({ warnings }) => warnings)) warn(warning);
  return loaded.flatMap(({ resources }) => resources);
}
