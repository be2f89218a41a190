// Measures the round trips of a running fog, over the same emulated links as its sites use.
import type { LocalFog } from '../../emulator/fog.ts';
import { createDnsResolver } from '../../location/dns/resolver.ts';
import { GLOBAL_LABEL, ZONE } from '../../location/hints.ts';
import { parseAddress } from '../../peer/address.ts';
import { eachLimited, orUndefined } from '../../runtime/concurrency.ts';
import { UserError } from '../../runtime/errors.ts';
import { median } from '../../runtime/report/statistics.ts';
import { siteClient } from '../../site/client.ts';

const SAMPLES = 9;
const SITES_AT_ONCE = 4;
const TIMEOUT_MS = 10_000;
/** No object has this name, so the answer takes next to no work. */
const PROBE_NAME = `probe.${GLOBAL_LABEL}.${ZONE}`;

export type RoundTripMs = (a: string, b: string) => number;

/** For each pair, the median time of a DNS query. A heartbeat's time would include the sites' own work. */
export async function measureRoundTrips(fog: LocalFog, signal: AbortSignal): Promise<RoundTripMs> {
  const { sites, token } = fog.info;
  const medians = new Map<string, number>();
  const pair = (a: string, b: string): string => [a, b].sort().join(' ');
  await eachLimited(Object.entries(sites), SITES_AT_ONCE, async ([from, { api }]) => {
    // A site's own plan has the addresses at which its traffic enters the emulated network.
    const plan = await siteClient({ url: api, token, signal }).plan();
    const addresses = new Map(plan?.sites.map(({ name, dns }) => [name, parseAddress(dns)]));
    const resolver = createDnsResolver((site) => addresses.get(site));
    try {
      for (const to of Object.keys(sites).filter((site) => site > from)) {
        const timesMs: number[] = [];
        for (let sample = 0; sample < SAMPLES; sample++) {
          signal.throwIfAborted();
          const startMs = performance.now();
          await orUndefined(
            resolver
              .resolve(to, PROBE_NAME, TIMEOUT_MS)
              .then(() => timesMs.push(performance.now() - startMs)),
          );
        }
        if (timesMs.length === 0) throw new UserError(`${from} cannot reach ${to}`);
        medians.set(pair(from, to), median(timesMs));
      }
    } finally {
      resolver.close();
    }
  });
  return (a, b) => medians.get(pair(a, b)) ?? 0;
}
