// `fogtree bench operator`: how fast a link change reaches running sites, and what many sites cost the operator.
import { openTransport } from '../operator/kube/transport.ts';
import { wholeNumber } from '../runtime/arguments.ts';
import { messageOf, UserError } from '../runtime/errors.ts';
import { median } from '../runtime/report/statistics.ts';
import { formatTable } from '../runtime/report/table.ts';
import type { Benchmark, Report, Target } from './benchmark.ts';
import { megabytes } from './figures.ts';
import { type LinkChange, measureLinkChange } from './operator/link-change.ts';
import { type ManySites, measureManySites } from './operator/many-sites.ts';

const GOALS = { linkChangeMs: 5000, appliedMs: 60_000, memoryBytes: 250e6 };

interface Options {
  kubeconfig: string;
  namespace?: string;
  changes: number;
  sites: number;
}

export const benchmark: Benchmark<Options> = {
  example: 'fogtree bench operator --kubeconfig ~/.kube/config --namespace fog',

  configure(command) {
    command
      .requiredOption('--kubeconfig <file>', "a test cluster that has Fogtree's CRDs")
      .option('--namespace <name>', 'a running fog, one of whose links is changed and put back')
      .option('--changes <n>', 'how many link changes to time', wholeNumber(1, 100), 6)
      .option(
        '--sites <n>',
        'how many FogSites to apply, in a namespace of their own',
        wholeNumber(3, 500),
        200,
      );
  },

  async run({ kubeconfig, namespace, changes, sites }, { signal }) {
    const transport = openTransport(kubeconfig);
    if (!namespace) console.error('warning: link changes are not timed without --namespace');
    try {
      const linkChange = namespace
        ? await measureLinkChange(transport, namespace, changes, signal)
        : undefined;
      return reportOf(linkChange, await measureManySites(transport, kubeconfig, sites, signal));
    } catch (cause) {
      if (cause instanceof UserError) throw cause;
      throw new UserError(`cannot use the cluster: ${messageOf(cause)}`, { cause });
    }
  },
};

const seconds = (ms: number): string => `${(ms / 1000).toFixed(1)} s`;

function reportOf(linkChange: LinkChange | undefined, manySites: ManySites): Report {
  const { sites, appliedMs, peakMemoryBytes } = manySites;
  const rows = [
    [`Objects of ${sites} FogSites applied`, seconds(appliedMs)],
    ["The operator's peak memory", megabytes(peakMemoryBytes)],
  ];
  const targets: Target[] = [
    {
      goal: `the objects of ${sites} FogSites are applied in under ${seconds(GOALS.appliedMs)}`,
      measured: seconds(appliedMs),
      met: appliedMs < GOALS.appliedMs,
    },
    {
      goal: `the operator stays under ${megabytes(GOALS.memoryBytes)}`,
      measured: megabytes(peakMemoryBytes),
      met: peakMemoryBytes < GOALS.memoryBytes,
    },
  ];
  if (linkChange) {
    const slowestMs = Math.max(...linkChange.timesMs);
    const label = `Link change at all ${linkChange.sites} sites`;
    rows.unshift(
      [`${label}, median`, seconds(median(linkChange.timesMs))],
      [`${label}, slowest`, seconds(slowestMs)],
    );
    targets.unshift({
      goal: `every link change reaches all ${linkChange.sites} sites in under ${seconds(GOALS.linkChangeMs)}`,
      measured: seconds(slowestMs),
      met: slowestMs < GOALS.linkChangeMs,
    });
  }
  return { data: { linkChange, manySites }, text: formatTable(['', 'Measured'], rows), targets };
}
