// Turns host names into addresses without depending on the name server, which a partition may also cut off.
import { lookup } from 'node:dns/promises';
import { isIP } from 'node:net';
import { systemClock, within } from '../runtime/clock.ts';
import { orUndefined, SingleFlight } from '../runtime/concurrency.ts';

/** How long to wait for a fresh answer when an earlier one is at hand. */
const PATIENCE_MS = 100;

export type HostLookup = (host: string) => Promise<string>;

const systemLookup: HostLookup = async (host) => (await lookup(host, { verbatim: false })).address;

/** One query runs for a host at a time: each holds a thread of Node's small pool until it ends. */
export function hostLookup(ask: HostLookup = systemLookup): HostLookup {
  const known = new Map<string, string>();
  const running = new SingleFlight<string>();

  async function refresh(host: string): Promise<string> {
    const address = await ask(host);
    known.set(host, address);
    return address;
  }

  return async (host) => {
    if (isIP(host)) return host;
    const fresh = running.run(host, () => refresh(host));
    const earlier = known.get(host);
    if (earlier === undefined) return fresh;
    return (await orUndefined(within(systemClock, PATIENCE_MS, fresh))) ?? earlier;
  };
}
