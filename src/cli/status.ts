// `fogtree status`: the health of a running fog.
import type { Command } from 'commander';
import type { FogStatus, SiteReport } from '../emulator/commands.ts';
import { describeMove, moveOf } from '../resources/moves.ts';
import { formatBytes, formatTable } from '../runtime/report/table.ts';
import { formatMs } from '../topology/drawing/outline.ts';
import { connect, type FogCommandOptions, withFogOptions } from './local-fog.ts';
import { print } from './output.ts';

const HEADER = ['SITE', 'STATE', 'PARENT', 'RTT TO PARENT', 'PINNED', 'SIZE', 'CACHED', 'SIZE', 'OUTBOX'];

export function registerStatus(program: Command): void {
  const status = program
    .command('status')
    .description('show the health of a running fog')
    .option('--check', 'exit with status 1 if anything is wrong');
  withFogOptions(status, 'fogtree status').action(
    async (options: FogCommandOptions & { check?: boolean }) => {
      const result = await (await connect(options)).status();
      print(options, result, describe(result));
      if (options.check && result.problems.length > 0) process.exitCode = 1;
    },
  );
}

function describe(fog: FogStatus): string {
  const { epoch, root, standby, lookup, sites, problems } = fog;
  const rows = sites.map((site) => [site.name, stateOf(site, fog), site.parent ?? '-', ...figuresOf(site)]);
  return [
    `Epoch ${epoch}. Root ${root}, standby ${standby ?? 'none'}. Lookups are ${lookup}.${remarkOn(fog.emulation)}`,
    formatTable(HEADER, rows),
    ...describeMoves(sites),
    problems.length === 0 ? 'Healthy.' : problems.map((problem) => `! ${problem}`).join('\n'),
  ].join('\n\n');
}

/** The process backend has only one way. */
function remarkOn({ backend, method, noNetem }: FogStatus['emulation']): string {
  if (backend === 'process' || !method) return '';
  return noNetem ? `\nLinks are emulated in user space: ${noNetem}.` : '\nLinks are emulated by netem.';
}

function describeMoves(sites: SiteReport[]): string[] {
  const statuses = sites.flatMap(({ status }) => status ?? []);
  const names = new Set(statuses.flatMap(({ buckets }) => buckets.map(({ name }) => name)));
  return [...names].flatMap((name) => {
    const move = moveOf(name, statuses);
    return move ? `The bucket ${name} has ${describeMove(move)}.` : [];
  });
}

function stateOf({ name, state, runningNodes, status }: SiteReport, { faults }: FogStatus): string {
  const trouble =
    runningNodes === 0 ? 'stopped' : !status ? 'silent' : faults.isolated.includes(name) && 'isolated';
  if (!trouble) return state;
  return state === 'active' ? trouble : `${trouble}, ${state}`;
}

function figuresOf({ parent, status }: SiteReport): (string | number)[] {
  if (!status) return HEADER.slice(3).map(() => '-');
  const { peers, pinned, cached, outboxDepth } = status;
  const rttMs = peers.find(({ name, reachable }) => name === parent && reachable)?.rttMs ?? Number.NaN;
  return [
    formatMs(rttMs),
    pinned.objects,
    formatBytes(pinned.bytes),
    cached.objects,
    formatBytes(cached.bytes),
    outboxDepth,
  ];
}
