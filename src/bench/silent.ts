// Reads on live sites while one of them accepts connections and never answers.
import { Option } from 'commander';
import { unknownSite } from '../emulator/fog-file.ts';
import { DEFAULT_TOPOLOGY } from '../emulator/package.ts';
import { withScratchFog } from '../emulator/scratch.ts';
import { LOOKUP_MODES, type LookupMode } from '../resources/plan.ts';
import { UserError } from '../runtime/errors.ts';
import { startProgress } from '../runtime/report/progress.ts';
import { summarise } from '../runtime/report/statistics.ts';
import { formatTable } from '../runtime/report/table.ts';
import type { Benchmark, Report } from './benchmark.ts';
import { MOMENTS, playSilence, ROLES, type TimedRead } from './silent/play.ts';
import { withClients, withGrace } from './stage/fog.ts';
import { loadTopology, type TopologyOptions, withTopologyArgument } from './stage/topology.ts';

const TARGET_MS = 1_000;
/** So long that no new tree comes to the readers' aid. */
const GRACE_MS = 3_600_000;

interface Options extends TopologyOptions {
  site?: string;
  mode?: LookupMode;
}

type ModeRead = TimedRead & { mode: LookupMode };

export const benchmark: Benchmark<Options> = {
  example: 'fogtree bench silent --site marseille --mode forwarded',
  configure(command) {
    withTopologyArgument(command)
      .option('--site <site>', 'silence only this site (default: each in turn)')
      .addOption(new Option('--mode <mode>', 'measure only this lookup mode').choices(LOOKUP_MODES));
  },

  async run(options, { args: [file = DEFAULT_TOPOLOGY], signal }) {
    const { resources, network } = await loadTopology(file, options);
    const sites = network.sites.map(({ name }) => name).sort();
    if (network.links.length === 0) throw new UserError(`${file} has no links to emulate`);
    if (sites.length < 3) throw new UserError(`${file} needs three sites: one silent, a reader and a holder`);
    if (options.site !== undefined && !sites.includes(options.site)) throw unknownSite(options.site, sites);
    const silenced = options.site === undefined ? sites : [options.site];
    const modes = options.mode ? [options.mode] : LOOKUP_MODES;

    const reads: ModeRead[] = [];
    for (const mode of modes) {
      console.error(`${mode}: starting ${sites.length} sites`);
      await withScratchFog(
        { resources: withGrace(resources, GRACE_MS), lookup: mode, signal },
        async (fog) => {
          const progress = startProgress(mode, silenced.length);
          try {
            for (const site of silenced) {
              const timed = await withClients(fog, (at) => playSilence(fog, at, site, signal));
              reads.push(...timed.map((read) => ({ mode, ...read })));
              progress.advance();
            }
          } finally {
            progress.end();
          }
        },
      );
    }
    return report(reads, modes);
  },
};

function report(reads: ModeRead[], modes: readonly LookupMode[]): Report {
  const rows = modes
    .flatMap((mode) => ROLES.flatMap((role) => MOMENTS.map((moment) => ({ mode, role, moment }))))
    .map((row) => {
      const own = reads.filter(
        ({ mode, role, moment }) => mode === row.mode && role === row.role && moment === row.moment,
      );
      return { ...row, readMs: summarise(own.map(({ ms }) => ms)) };
    })
    .filter(({ readMs }) => readMs.count > 0);
  const failures = reads.filter(({ failure }) => failure);
  const inMs = (ms: number): string => `${ms.toFixed(0)} ms`;
  const table = formatTable(
    ['MODE', 'SILENT SITE', 'SILENCE', 'READS', 'MEDIAN', 'SLOWEST'],
    rows.map(({ mode, role, moment, readMs }) => [
      mode,
      role,
      moment,
      readMs.count,
      inMs(readMs.p50),
      inMs(readMs.max),
    ]),
  );
  const lines = failures.map(
    ({ mode, reader, silent, role, moment, failure }) =>
      `${mode}, at ${reader} with ${silent} (${role}) ${moment}: ${failure}`,
  );
  const slowestMs = (mode: LookupMode): number =>
    Math.max(...rows.filter((row) => row.mode === mode).map(({ readMs }) => readMs.max));
  return {
    data: { rows, failures },
    text: [table, lines.join('\n')].join('\n\n').trimEnd(),
    targets: [
      {
        goal: 'every read succeeds',
        measured: `${reads.length - failures.length} of ${reads.length}`,
        met: failures.length === 0,
      },
      ...modes.map((mode) => ({
        goal: `the slowest ${mode} read takes under ${TARGET_MS} ms`,
        measured: inMs(slowestMs(mode)),
        met: slowestMs(mode) < TARGET_MS,
      })),
    ],
  };
}
