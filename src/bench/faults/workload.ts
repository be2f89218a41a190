// What the clients do while faults strike. An overwrite would hide the loss of the write before it, so keys
// are in use only for a short time, and then left alone for the audit.
import { makeResource, type Resource } from '../../resources/resource.ts';
import { sleep, systemClock } from '../../runtime/clock.ts';
import { orUndefined } from '../../runtime/concurrency.ts';
import { pick, type Random, randomBelow } from '../../runtime/random.ts';
import { SHAPES } from './bodies.ts';
import type { Clients } from './clients.ts';

/** A group of keys is in use for about this many calls, in each bucket. */
const CALLS_PER_GROUP = 24;
const KEYS_PER_GROUP = 4;
const MAX_CALLS_PER_SITE = 16;
const BURST_WRITES = 4;

/** A bucket for each way in which a write is acknowledged and spread. */
export function bucketsFor(sites: readonly string[], random: Random): Resource[] {
  const twice = { policy: 'copies', copies: 2 } as const;
  const placed = { ...twice, acknowledge: 'placed' } as const;
  return Object.entries({
    global: {},
    homed: { home: pick(random, sites) },
    copies: { placement: twice },
    placed: { placement: placed },
    'homed-placed': { home: pick(random, sites), placement: placed },
  }).map(([name, spec]) => makeResource('FogBucket', `faults-${name}`, spec));
}

export interface Setting {
  sites: readonly string[];
  buckets: readonly string[];
  random: Random;
  /** At each site. */
  callsPerSecond: number;
}

export class Workload {
  #calls = 0;
  #bursts = 0;
  readonly #pending = new Set<Promise<unknown>>();

  constructor(
    private readonly clients: Clients,
    private readonly setting: Setting,
  ) {}

  /** Writes an object of each shape, to go through every fault. Later ones may all be cut short by a fault. */
  async prepare(): Promise<void> {
    const { sites, buckets, random } = this.setting;
    for (const index of SHAPES.keys())
      await this.clients.put({
        site: pick(random, sites),
        bucket: pick(random, buckets),
        key: `first/${index}`,
      });
  }

  /** Calls every site until the signal aborts, and resolves once the last call has ended. */
  async run(signal: AbortSignal): Promise<void> {
    const { sites, random, callsPerSecond } = this.setting;
    const keepCalling = async (site: string): Promise<void> => {
      let open = 0;
      while (!signal.aborted) {
        if (open < MAX_CALLS_PER_SITE) {
          open++;
          void this.#track(this.#call(site)).then(() => open--);
        }
        await orUndefined(sleep(systemClock, (-1000 / callsPerSecond) * Math.log(1 - random()), signal));
      }
    };
    await Promise.all(sites.map(keepCalling));
    await Promise.all(this.#pending);
  }

  /** Writes keys that nothing will overwrite. Resolves at the first answer, while the others are under way. */
  burst(site: string): Promise<unknown> {
    const { buckets, random } = this.setting;
    const prefix = `once/${this.#bursts++}`;
    const writes = Array.from({ length: BURST_WRITES }, (_, index) =>
      this.#track(this.clients.put({ site, bucket: pick(random, buckets), key: `${prefix}/${index}` })),
    );
    return Promise.race(writes);
  }

  async #call(site: string): Promise<unknown> {
    const { clients } = this;
    const { buckets, random } = this.setting;
    const newest = Math.floor(this.#calls++ / buckets.length / CALLS_PER_GROUP);
    const draw = random();
    // Some reads go back to keys that were written several faults ago.
    const group = draw < 0.1 ? randomBelow(random, newest + 1) : Math.max(0, newest - randomBelow(random, 2));
    const place = { site, bucket: pick(random, buckets) };
    const target = { ...place, key: `${group}/${randomBelow(random, KEYS_PER_GROUP)}` };
    if (draw < 0.5) return clients.get(target, { ranged: random() < 0.25 });
    if (draw < 0.55) return clients.list(place, `${group}/`);
    await (draw < 0.88 ? clients.put(target) : clients.delete(target));
    return random() < 0.3 && clients.get(target);
  }

  #track(call: Promise<unknown>): Promise<unknown> {
    this.#pending.add(call);
    return call.finally(() => this.#pending.delete(call));
  }
}
