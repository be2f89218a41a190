// How true the emulated network is: configured against measured round trip and bandwidth, for every pair.
import { DEFAULT_TOPOLOGY } from '../emulator/package.ts';
import { startResponder, tcpRoundTripsMs, throughputMbps, udpRoundTripsMs } from '../emulator/probes.ts';
import { MAX_LOCAL_NODES } from '../emulator/process/backend.ts';
import { type Ports, pathKey } from '../emulator/relay/relay.ts';
import { startRelay } from '../emulator/relay/start.ts';
import { type Path, shapePaths } from '../emulator/shaping.ts';
import { loadFog } from '../resources/load.ts';
import { UserError } from '../runtime/errors.ts';
import { startProgress } from '../runtime/report/progress.ts';
import { median } from '../runtime/report/statistics.ts';
import { formatTable } from '../runtime/report/table.ts';
import { type Benchmark, type Target, wholeNumber } from './benchmark.ts';

const TOLERANCE = { rttMs: 0.5, rttShare: 0.05, bandwidthShare: 0.05 };
const CONNECTIONS = 5;
const TRANSFER = { ms: 500, minBytes: 16 * 1024, maxBytes: 64 * 2 ** 20 };
const WARM_UP = { probes: 500, bytes: 16 * 2 ** 20 };

interface Options {
  samples: number;
  bandwidth: number;
  keepLargest?: boolean;
}

/** Times are medians. */
interface Pair {
  from: string;
  to: string;
  rttMs: number;
  udpMs: number;
  tcpMs: number;
  /** What the first exchange on a connection takes beyond a later one. */
  connectMs: number;
  bandwidthMbps: number;
  measuredMbps: number;
}

export const benchmark: Benchmark<Options> = {
  example: 'fogtree bench emulation Abilene.graphml --bandwidth 20',
  configure(command) {
    command
      .argument('[topology]', 'any file that `up` takes (default: eight French sites)')
      .option('--samples <count>', 'round trips for each pair and protocol', wholeNumber(1, 10_000), 21)
      .option('--bandwidth <mbps>', 'for links that give none', wholeNumber(1, 100_000), 100)
      .option('--keep-largest', 'of a disconnected network, keep the largest part');
  },

  async run(options, { args: [file = DEFAULT_TOPOLOGY], signal }) {
    const { network, warnings } = await loadFog(file, options);
    for (const warning of warnings) console.error(`warning: ${warning}`);
    if (network.links.length === 0) throw new UserError(`${file} has no links to emulate`);
    if (network.sites.length > MAX_LOCAL_NODES) {
      throw new UserError(`${file} has ${network.sites.length} sites, and the limit is ${MAX_LOCAL_NODES}`);
    }
    const links = network.links.map((link) => ({
      ...link,
      bandwidthMbps: link.bandwidthMbps ?? options.bandwidth,
    }));
    const pairs = await measureAll(shapePaths({ ...network, links }), options.samples, signal);
    return { data: { pairs }, text: tabulate(pairs), targets: judge(pairs), plot: () => plot(pairs) };
  },
};

async function measureAll(paths: Path[], samples: number, signal: AbortSignal): Promise<Pair[]> {
  const chosen = paths.filter(({ from, to, blocked }) => from < to && !blocked);
  const responder = await startResponder();
  const relay = startRelay((error) => console.error(`the relay failed: ${error.message}`));
  const progress = startProgress('pairs', chosen.length);
  try {
    const targets = new Map(paths.map(({ to }) => [to, [responder.ports]]));
    const entrances = await relay.configure({ paths, targets });
    const portsOf = (from: string, to: string): Ports => entrances.get(pathKey(from, to)) as Ports;
    const pairs: Pair[] = [];
    for (const path of chosen) {
      signal.throwIfAborted();
      if (pairs.length === 0) await warmUp(portsOf(path.from, path.from));
      pairs.push(await measure(path, portsOf(path.from, path.to), samples));
      progress.advance();
    }
    return pairs;
  } finally {
    progress.end();
    await relay.stop();
    responder.close();
  }
}

/** Over a path with no delay, so that the code on both threads is compiled before it is timed. */
async function warmUp({ peer, dns }: Ports): Promise<void> {
  await udpRoundTripsMs(dns, WARM_UP.probes, 1000);
  await tcpRoundTripsMs(peer, WARM_UP.probes);
  await throughputMbps(peer, WARM_UP.bytes);
}

async function measure(
  { from, to, delayMs, bandwidthMbps = Infinity }: Path,
  ports: Ports,
  samples: number,
): Promise<Pair> {
  const rttMs = 2 * delayMs;
  const udpMs = median(await udpRoundTripsMs(ports.dns, samples, 3 * rttMs + 200));
  const tcpMs = median((await tcpRoundTripsMs(ports.peer, samples + 1)).slice(1));
  const firstsMs: number[] = [];
  while (firstsMs.length < CONNECTIONS) firstsMs.push(...(await tcpRoundTripsMs(ports.peer, 1)));
  const sizeBytes = Math.min(
    TRANSFER.maxBytes,
    Math.max(TRANSFER.minBytes, Math.round(125 * bandwidthMbps * TRANSFER.ms)),
  );
  const measuredMbps = await throughputMbps(ports.peer, sizeBytes);
  return { from, to, rttMs, udpMs, tcpMs, connectMs: median(firstsMs) - tcpMs, bandwidthMbps, measuredMbps };
}

function tabulate(pairs: Pair[]): string {
  const rows = pairs.map(({ from, to, rttMs, udpMs, tcpMs, connectMs, bandwidthMbps, measuredMbps }) => [
    from,
    to,
    ...[rttMs, udpMs, tcpMs, connectMs].map((ms) => ms.toFixed(2)),
    ...[bandwidthMbps, measuredMbps].map((mbps) => mbps.toFixed(1)),
  ]);
  return formatTable(
    ['FROM', 'TO', 'SET MS', 'UDP MS', 'TCP MS', 'CONNECT MS', 'SET MBIT/S', 'MBIT/S'],
    rows,
  );
}

function judge(pairs: Pair[]): Target[] {
  const target = (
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
  return [
    target(`median UDP round trip ${bound}`, ' ms', (pair) => pair.udpMs - pair.rttMs, allowedMs),
    target(`median TCP round trip ${bound}`, ' ms', (pair) => pair.tcpMs - pair.rttMs, allowedMs),
    target(
      `bandwidth within ${100 * TOLERANCE.bandwidthShare}% of the setting`,
      '%',
      (pair) => 100 * (pair.measuredMbps / pair.bandwidthMbps - 1),
      () => 100 * TOLERANCE.bandwidthShare,
    ),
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
