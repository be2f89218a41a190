// How true the emulated network is: configured against measured round trip and bandwidth, for every pair.
import { Option } from 'commander';
import { BACKENDS, type BackendName } from '../emulator/backend.ts';
import { type DockerOptions, withImageOptions } from '../emulator/docker/options.ts';
import { MAX_LOCAL_NODES } from '../emulator/housekeeping.ts';
import { DEFAULT_TOPOLOGY } from '../emulator/package.ts';
import type { Resource } from '../resources/resource.ts';
import { wholeNumber } from '../runtime/arguments.ts';
import { UserError } from '../runtime/errors.ts';
import { startProgress } from '../runtime/report/progress.ts';
import { formatTable } from '../runtime/report/table.ts';
import type { Link } from '../topology/network.ts';
import type { Benchmark, Target } from './benchmark.ts';
import { type Bench, type Pair, withDocker, withKubernetes, withRelay } from './emulation/benches.ts';
import { loadTopology, type TopologyOptions, withTopologyArgument } from './stage/topology.ts';

const TOLERANCE = { rttMs: 0.5, rttShare: 0.05, bandwidthShare: 0.05 };
const DEFAULT_MBPS = 100;

interface Options extends DockerOptions, TopologyOptions {
  backend: BackendName | 'kubernetes';
  samples: number;
  bandwidth?: number;
  kubeconfig?: string;
  namespace?: string;
}

export const benchmark: Benchmark<Options> = {
  example: 'fogtree bench emulation Abilene.graphml --bandwidth 20 --backend docker',
  hasPlot: true,
  configure(command) {
    const clusterOption = (flags: string, description: string): Option =>
      new Option(flags, description).helpGroup('With --backend kubernetes:');
    withTopologyArgument(command)
      .addOption(
        new Option('--backend <backend>', 'whose emulation to measure')
          .choices([...BACKENDS, 'kubernetes'])
          .default('process'),
      )
      .option('--samples <count>', 'round trips for each pair and protocol', wholeNumber(1, 10_000), 21)
      .option(
        '--bandwidth <mbps>',
        `for links that give none (default: ${DEFAULT_MBPS})`,
        wholeNumber(1, 100_000),
      )
      .addOption(clusterOption('--kubeconfig <file>', 'the cluster'))
      .addOption(
        clusterOption('--namespace <name>', 'a running fog with emulate: true, which is measured as it is'),
      );
    withImageOptions(command);
  },

  async run(options, { args: [file], signal }) {
    const { backend, samples } = options;
    const measure = (bench: Bench) => measureAll(bench, samples, signal);
    const { pairs, method } = await (backend === 'kubernetes' ? inCluster : locally)(
      options,
      file,
      signal,
      measure,
    );
    const text = `${tabulate(pairs)}\n\nOn the ${backend} backend, ${method === 'netem' ? 'by netem' : 'in user space'}.`;
    return { data: { backend, method, pairs }, text, targets: judge(pairs), plot: () => plot(pairs) };
  },
};

type Place = <T>(
  options: Options,
  file: string | undefined,
  signal: AbortSignal,
  task: (bench: Bench) => Promise<T>,
) => Promise<T>;

const locally: Place = async (options, file = DEFAULT_TOPOLOGY, signal, task) => {
  if (options.kubeconfig || options.namespace)
    throw new UserError('--kubeconfig and --namespace need --backend kubernetes');
  const { network, resources } = await loadTopology(file, options);
  if (network.links.length === 0) throw new UserError(`${file} has no links to emulate`);
  if (network.sites.length > MAX_LOCAL_NODES) {
    throw new UserError(`${file} has ${network.sites.length} sites, and the limit is ${MAX_LOCAL_NODES}`);
  }
  const links = network.links.map(
    (link): Link => ({ ...link, bandwidthMbps: link.bandwidthMbps ?? options.bandwidth ?? DEFAULT_MBPS }),
  );
  if (options.backend === 'process') return withRelay({ ...network, links }, task);
  const limited = resources.map(
    (one): Resource =>
      one.kind === 'FogNetwork' ? { ...one, spec: { ...one.spec, links, emulate: true } } : one,
  );
  const { image, buildArg } = options;
  return withDocker({ resources: limited, image, buildArg, signal }, task);
};

const inCluster: Place = async ({ kubeconfig, namespace, bandwidth }, file, signal, task) => {
  if (!kubeconfig || !namespace)
    throw new UserError('--backend kubernetes needs --kubeconfig and --namespace');
  if (file || bandwidth)
    throw new UserError('a fog on Kubernetes is measured as it is, with no topology or --bandwidth');
  return withKubernetes(kubeconfig, namespace, signal, task);
};

async function measureAll({ paths, measure }: Bench, samples: number, signal: AbortSignal) {
  const chosen = paths.filter(({ from, to, blocked }) => from < to && !blocked);
  if (chosen.length === 0) throw new UserError('no two sites can reach each other');
  const progress = startProgress('pairs', chosen.length);
  const pairs: Pair[] = [];
  let method: string | undefined;
  try {
    for (const path of chosen) {
      signal.throwIfAborted();
      const { from, to, delayMs, bandwidthMbps } = path;
      const { udpMs, tcpMs, connectMs, measuredMbps, ...how } = await measure(path, samples);
      method = how.method;
      // A path that lost every datagram has no median, which JSON carries as null.
      pairs.push({
        from,
        to,
        rttMs: 2 * delayMs,
        udpMs: udpMs ?? Number.NaN,
        tcpMs,
        connectMs,
        bandwidthMbps,
        measuredMbps,
      });
      progress.advance();
    }
  } finally {
    progress.end();
  }
  return { pairs, method };
}

function tabulate(pairs: Pair[]): string {
  const rows = pairs.map(({ from, to, rttMs, udpMs, tcpMs, connectMs, bandwidthMbps, measuredMbps }) => [
    from,
    to,
    ...[rttMs, udpMs, tcpMs, connectMs].map((ms) => ms.toFixed(2)),
    ...[bandwidthMbps, measuredMbps].map((mbps) => mbps?.toFixed(1) ?? '-'),
  ]);
  return formatTable(
    ['FROM', 'TO', 'SET MS', 'UDP MS', 'TCP MS', 'CONNECT MS', 'SET MBIT/S', 'MBIT/S'],
    rows,
  );
}

function judge(all: Pair[]): Target[] {
  const target = (
    pairs: Pair[],
    goal: string,
    unit: string,
    errorOf: (pair: Pair) => number,
    allowedFor: (pair: Pair) => number,
  ): Target => {
    const excess = (pair: Pair): number => Math.abs(errorOf(pair)) / allowedFor(pair);
    const passing = pairs.filter((pair) => excess(pair) <= 1).length;
    const [worst] = pairs.toSorted((a, b) => excess(b) - excess(a));
    const detail = worst
      ? `; the worst, ${worst.from} to ${worst.to}, is off by ${errorOf(worst).toFixed(2)}${unit}`
      : '';
    return {
      goal,
      measured: `${passing} of ${pairs.length} pairs${detail}`,
      met: passing > 0 && passing === pairs.length,
    };
  };
  const allowedMs = ({ rttMs }: Pair): number => Math.max(TOLERANCE.rttMs, TOLERANCE.rttShare * rttMs);
  const bound = `within ${TOLERANCE.rttMs} ms or ${100 * TOLERANCE.rttShare}% of the setting`;
  const limited = all.filter(({ bandwidthMbps }) => bandwidthMbps);
  const allowedPercent = 100 * TOLERANCE.bandwidthShare;
  const bandwidthGoal = `bandwidth within ${allowedPercent}% of the setting`;
  const errorPercent = ({ measuredMbps = 0, bandwidthMbps = 0 }: Pair): number =>
    100 * (measuredMbps / bandwidthMbps - 1);
  return [
    target(all, `median UDP round trip ${bound}`, ' ms', (pair) => pair.udpMs - pair.rttMs, allowedMs),
    target(all, `median TCP round trip ${bound}`, ' ms', (pair) => pair.tcpMs - pair.rttMs, allowedMs),
    ...(limited.length > 0 ? [target(limited, bandwidthGoal, '%', errorPercent, () => allowedPercent)] : []),
  ];
}

async function plot(pairs: Pair[]): Promise<string> {
  const { distributionChart } = await import('../runtime/report/plot.ts');
  return distributionChart({
    title: 'Error of the emulated round trip',
    valueLabel: 'Measured median minus the setting (ms)',
    shareLabel: 'Pairs of sites (%)',
    series: [
      { name: 'UDP', sample: pairs.map(({ udpMs, rttMs }) => udpMs - rttMs) },
      { name: 'TCP', sample: pairs.map(({ tcpMs, rttMs }) => tcpMs - rttMs) },
    ],
  });
}
