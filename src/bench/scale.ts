// Messages per read and records at the root, in the simulator, as sites and objects grow tenfold.
import { loadFog } from '../resources/load.ts';
import { wholeNumber } from '../runtime/arguments.ts';
import { UserError } from '../runtime/errors.ts';
import { startProgress } from '../runtime/report/progress.ts';
import { formatTable } from '../runtime/report/table.ts';
import { type Census, measureScale } from '../sim/scale.ts';
import type { Network } from '../topology/network.ts';
import { Routes } from '../topology/routes.ts';
import type { Benchmark } from './benchmark.ts';

const MIN_SITES = 30;

/** The tenth of a network that is nearest to its first site. */
function tenthOf(network: Network): Network {
  const routes = new Routes(network);
  const rttMs = (name: string): number => routes.rttMs(network.sites[0]?.name ?? name, name);
  const sites = network.sites
    .toSorted((a, b) => rttMs(a.name) - rttMs(b.name))
    .slice(0, Math.round(network.sites.length / 10));
  const names = new Set(sites.map(({ name }) => name));
  return {
    ...network,
    sites,
    links: network.links.filter(({ from, to }) => names.has(from) && names.has(to)),
  };
}

export const benchmark: Benchmark<{ objects: number }> = {
  example: 'fogtree bench scale Kdl.graphml',
  configure: (command) =>
    command
      .argument('<topology>', `a network of at least ${MIN_SITES} sites`)
      .option('--objects <count>', 'the larger number of objects', wholeNumber(10, 100_000), 2_000),

  async run({ objects }, { args: [file = ''], signal }) {
    const { network } = await loadFog(file);
    if (network.sites.length < MIN_SITES || network.links.length === 0) {
      throw new UserError(
        `${file}: this benchmark needs links and at least ${MIN_SITES} sites, so that a tenth is still a fog`,
      );
    }
    const censuses: Census[] = [];
    const progress = startProgress('networks', 2);
    try {
      for (const each of [tenthOf(network), network]) {
        censuses.push(...(await measureScale(each, [Math.round(objects / 10), objects], signal)));
        progress.advance();
      }
    } finally {
      progress.end();
    }
    const text = formatTable(
      [
        'sites',
        'objects',
        'messages/read',
        'announcements/copy',
        'root records',
        'bytes each',
        'records elsewhere',
        'root heartbeats/s',
      ],
      censuses.map((census) => [
        census.sites,
        census.objects,
        census.lookupMessagesPerRead.toFixed(1),
        census.announcementsPerCopy.toFixed(1),
        census.recordsAtRoot,
        Math.round(census.recordBytesAtRoot / census.recordsAtRoot),
        Math.round(census.meanRecordsElsewhere),
        Math.round(census.rootHeartbeatsPerSecond),
      ]),
    );
    return { data: { censuses }, text, targets: [] };
  },
};
