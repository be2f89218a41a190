// Measures the round trips of a running fog, over the same emulated links as its sites use.
import packet from 'dns-packet';
import type { LocalFog } from '../../emulator/fog.ts';
import { udpRoundTripsMs } from '../../emulator/probes.ts';
import { GLOBAL_LABEL, ZONE } from '../../location/hints.ts';
import { type Address, parseAddress } from '../../peer/address.ts';
import { eachLimited } from '../../runtime/concurrency.ts';
import { UserError } from '../../runtime/errors.ts';
import { median } from '../../runtime/report/statistics.ts';
import { siteClient } from '../../site/client.ts';

const SAMPLES = 9;
const SITES_AT_ONCE = 4;
const TIMEOUT_MS = 10_000;
/** A query without its id. No object has the name, so the answer takes next to no work. */
const PROBE = packet
  .encode({ questions: [{ type: 'TXT', name: `probe.${GLOBAL_LABEL}.${ZONE}` }] })
  .subarray(2);

export type RoundTripMs = (a: string, b: string) => number;

/** For each pair, the median time of a DNS query. A heartbeat's time would include the sites' own work. */
export async function measureRoundTrips(fog: LocalFog, signal: AbortSignal): Promise<RoundTripMs> {
  const { sites, token } = fog.info;
  const medians = new Map<string, number>();
  const pair = (a: string, b: string): string => [a, b].sort().join(' ');
  await eachLimited(Object.entries(sites), SITES_AT_ONCE, async ([from, { api }]) => {
    // A site's own plan has the addresses at which its traffic enters the emulated network.
    const plan = await siteClient({ url: api, token, signal }).plan();
    for (const { name: to, dns } of plan?.sites.filter(({ name }) => name > from) ?? []) {
      signal.throwIfAborted();
      const { host, port } = parseAddress(dns) as Address;
      const timesMs = await udpRoundTripsMs(port, SAMPLES, TIMEOUT_MS, host, PROBE);
      if (timesMs.length === 0) throw new UserError(`${from} cannot reach ${to}`);
      medians.set(pair(from, to), median(timesMs));
    }
  });
  return (a, b) => medians.get(pair(a, b)) ?? 0;
}
