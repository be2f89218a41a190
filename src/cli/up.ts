// `fogtree up`: runs a fog on this machine, over emulated links, until SIGINT or SIGTERM.
import { once } from 'node:events';
import { join } from 'node:path';
import { type Command, Option } from 'commander';
import { BACKENDS, type BackendName } from '../emulator/backend.ts';
import type { Demo } from '../emulator/demo.ts';
import { type DockerOptions, withDockerOptions } from '../emulator/docker/options.ts';
import type { LocalFog } from '../emulator/fog.ts';
import type { LookupMode } from '../resources/plan.ts';
import { wholeNumber } from '../runtime/arguments.ts';
import { messageOf } from '../runtime/errors.ts';
import { formatTable } from '../runtime/report/table.ts';
import { formatMs, outlineTree } from '../topology/drawing/outline.ts';
import { Routes } from '../topology/routes.ts';
import { treeOf } from '../topology/tree.ts';
import { DEFAULT_DIR, type FogCommandOptions, withFogOptions } from './local-fog.ts';
import { shellWord, warn } from './output.ts';

const DEFAULT_PORT = 19_000;
/** Listed here so that `--help` need not load the schemas. */
export const LOOKUPS: LookupMode[] = ['forwarded', 'iterative', 'dht'];

interface UpOptions extends FogCommandOptions, DockerOptions {
  backend: BackendName;
  lookup?: LookupMode;
  port: number;
  keepLargest?: boolean;
  demo: boolean;
  gateways: boolean;
}

export function registerUp(program: Command): void {
  const up = program
    .command('up')
    .description('run a fog on this machine, over emulated links')
    .argument(
      '[topology]',
      'resources in YAML, or GraphML, GML or a CSV matrix (default: eight French sites)',
    )
    .addOption(new Option('--backend <backend>', 'what runs the sites').choices(BACKENDS).default('process'))
    .addOption(new Option('--lookup <mode>', "overrides the FogNetwork's lookup mode").choices(LOOKUPS))
    .option(
      '--port <port>',
      'the first port; each site takes ten more. 0 picks free ones',
      wholeNumber(0, 65_000),
      DEFAULT_PORT,
    )
    .option('--keep-largest', 'of a disconnected network, keep the largest part')
    .option('--no-gateways', 'start a sensor gateway only at sites that ask for one')
    .option('--no-demo', 'skip the opening write and reads');
  withFogOptions(
    withDockerOptions(up),
    'fogtree up',
    'fogtree up Abilene.graphml --lookup iterative --port 0',
    'fogtree up --backend docker --cpus 0.5 --memory nice=256Mi',
  ).action(run);
}

async function run(topology: string | undefined, options: UpOptions): Promise<void> {
  const interruption = new AbortController();
  const { signal } = interruption;
  // npm passes Ctrl-C on, so it comes twice. A second one must not cut the clean-up short.
  for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(name, () => interruption.abort());
  // Nor must a closed terminal or pipe.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {});
  // A parent with a channel to this process, such as a test, takes the fog along when it dies.
  process.on('disconnect', () => interruption.abort()).channel?.unref();

  const [{ loadFog }, { startFog }, { DEFAULT_TOPOLOGY }] = await Promise.all([
    import('../resources/load.ts'),
    import('../emulator/start.ts'),
    import('../emulator/package.ts'),
  ]);
  const { resources, warnings } = await loadFog(topology ?? DEFAULT_TOPOLOGY, options);
  for (const warning of warnings) warn(warning);
  const started = await startFog({ ...options, resources, signal, note: console.error }).catch((error) => {
    if (!signal.aborted) throw error;
  });
  if (!started) return;

  const { fog, ended, stop } = started;
  signal.addEventListener('abort', () => {
    console.error('stopping; the data is kept');
    stop().catch(() => {});
  });
  try {
    await present(fog, options, ended);
    if (!ended.aborted) await once(ended, 'abort');
    throw ended.reason;
  } catch (error) {
    if (!signal.aborted) throw error;
  } finally {
    await stop();
  }
}

async function present(fog: LocalFog, options: UpOptions, ended: AbortSignal): Promise<void> {
  const { plan } = fog;
  const tree = treeOf(plan);
  if (!options.json) console.log(`\n${outlineTree(tree, new Routes(plan))}\n`);
  const { runDemo } = await import('../emulator/demo.ts');
  const failed = (error: unknown): undefined => {
    ended.throwIfAborted();
    warn(`the demonstration failed: ${messageOf(error)}`);
  };
  const demo = options.demo ? await runDemo(fog).catch(failed) : undefined;
  if (demo && !options.json) console.log(`${describeDemo(demo)}\n`);
  await fog.publish();
  const result = { file: join(options.dir, 'fog.json'), ...tree, lookup: plan.lookup.mode, demo };
  console.log(options.json ? JSON.stringify(result) : describeUse(fog, options, demo));
}

function describeDemo({ bucket, key, steps }: Demo): string {
  const rows = steps.map(({ action, site, source = '', rttMs, ms }) => [
    `${action} at ${site}`,
    source,
    rttMs === undefined ? '' : formatMs(rttMs),
    formatMs(ms),
  ]);
  return `s3://${bucket}/${key}\n${formatTable(['STEP', 'CAME FROM', 'RTT TO THERE', 'TOOK'], rows)}`;
}

function describeUse({ info, plan }: LocalFog, { dir }: UpOptions, demo: Demo | undefined): string {
  const rows = Object.entries(info.sites).map(([name, { s3, dns, api, mqtt = '-' }]) => [
    name,
    s3,
    dns,
    api,
    mqtt,
  ]);
  const site = rows[0]?.[0];
  const fogtree = process.env.npm_lifecycle_event ? 'npx fogtree' : 'fogtree';
  const where = dir === DEFAULT_DIR ? '' : ` --dir ${shellWord(dir)}`;
  const object = demo && `s3://${demo.bucket}/${demo.key}`;
  const tries = object
    ? [`aws s3 cp ${object} -`, `${fogtree} locate ${object} --at ${site}${where}`]
    : ['aws s3 ls'];
  if (plan.fields) tries.push(`${fogtree} sensors get temperature --latest --at ${site}${where}`);
  return [
    formatTable(['SITE', 'S3', 'DNS', 'API', 'MQTT'], rows),
    '',
    `The live map is at ${info.console}; \`${fogtree} console${where}\` adds the token for its actions.`,
    'The fog is up. Ctrl-C stops it, and keeps its data. In another terminal, try:',
    ...[`eval "$(${fogtree} env ${site}${where})"`, ...tries, `${fogtree} status${where}`].map(
      (line) => `  ${line}`,
    ),
  ].join('\n');
}
