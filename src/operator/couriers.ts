// One loop per site process, which brings it the plan and brings back its status.
// The loops are independent, so a silent site delays no other.
import { isDeepStrictEqual } from 'node:util';
import type { Plan } from '../resources/plan.ts';
import type { SiteStatus } from '../resources/site-status.ts';
import { sleep, systemClock } from '../runtime/clock.ts';
import { messageOf } from '../runtime/errors.ts';
import type { SiteClient } from '../site/client.ts';

export interface Destination {
  /** Changes when the process may have. */
  id: string;
  site: string;
  /** Whether it is outside the cluster, and so needs other addresses for its peers. */
  external: boolean;
}

export type Report = { status: SiteStatus; error?: undefined } | { status?: undefined; error: string };

export interface CourierOptions<D extends Destination> {
  connect(destination: D, signal: AbortSignal): Pick<SiteClient, 'plan' | 'putPlan' | 'status'>;
  /** Must give the same object until the plan changes. */
  planFor(destination: D): Plan | undefined;
  intervalMs(): number;
  onReport(site: string): void;
  /** The site holds a plan that ours does not descend from. Ours is held back until it has been raised above it. */
  onRival(plan: Plan): void;
  signal: AbortSignal;
}

export interface Couriers<D extends Destination> {
  /** Sets where to go, and sends at once to those whose plan has changed. */
  dispatch(destinations: D[]): void;
  /** The latest from each of the site's processes that has been tried. */
  reports(site: string): Report[];
  hasTriedAll(): boolean;
}

/** Whether `held` shows that the operator has lost or rewound its state. */
export function isRival(held: Plan, ours: Plan): boolean {
  if (held.epoch > ours.epoch || held.term > ours.term) return true;
  if (held.term === ours.term && (held.root !== ours.root || held.standby !== ours.standby)) return true;
  const withoutAddresses = (plan: Plan): unknown =>
    JSON.parse(JSON.stringify({ ...plan, sites: plan.sites.map(({ peer, dns, ...site }) => site) }));
  return held.epoch === ours.epoch && !isDeepStrictEqual(withoutAddresses(held), withoutAddresses(ours));
}

export function startCouriers<D extends Destination>(options: CourierOptions<D>): Couriers<D> {
  const couriers = new Map<string, Courier>();
  options.signal.addEventListener('abort', () => {
    for (const courier of couriers.values()) courier.stop();
  });

  return {
    dispatch(destinations) {
      if (options.signal.aborted) return;
      const wanted = new Set(destinations.map(({ id }) => id));
      for (const [id, courier] of couriers) {
        if (wanted.has(id)) continue;
        courier.stop();
        couriers.delete(id);
      }
      for (const destination of destinations) {
        const courier = couriers.get(destination.id);
        if (courier) courier.nudge();
        else couriers.set(destination.id, startCourier(destination, options));
      }
    },
    reports: (site) =>
      [...couriers.values()].flatMap((courier) => (courier.site === site && courier.report()) || []),
    hasTriedAll: () => [...couriers.values()].every((courier) => courier.report()),
  };
}

interface Courier {
  site: string;
  report(): Report | undefined;
  nudge(): void;
  stop(): void;
}

function startCourier<D extends Destination>(destination: D, options: CourierOptions<D>): Courier {
  const life = new AbortController();
  let rest = new AbortController();
  let report: Report | undefined;
  let tried: Plan | undefined;
  let delivered: Plan | undefined;
  const current = (): Plan | undefined => options.planFor(destination);

  async function visit(): Promise<SiteStatus> {
    const client = options.connect(destination, life.signal);
    // Until a delivery has worked, what the site holds may be from before the operator's memory.
    const held = delivered ? undefined : await client.plan();
    const plan = current();
    if (plan && held && isRival(held, plan)) options.onRival(held);
    else if (plan && plan !== delivered) delivered = (await client.putPlan(plan)).accepted ? plan : undefined;
    const status = await client.status();
    if (status.epoch !== delivered?.epoch) delivered = undefined;
    return status;
  }

  async function run(): Promise<void> {
    while (!life.signal.aborted) {
      tried = current();
      rest = new AbortController();
      // One lost exchange with a site that was answering is not news, so it is tried again at once.
      const visited = report?.status ? visit().catch(visit) : visit();
      report = await visited.then(
        (status) => ({ status }),
        (error) => {
          delivered = undefined;
          return { error: messageOf(error) };
        },
      );
      if (life.signal.aborted) return;
      options.onReport(destination.site);
      await sleep(systemClock, options.intervalMs() * (0.9 + Math.random() / 5), rest.signal).catch(() => {});
    }
  }

  void run();
  return {
    site: destination.site,
    report: () => report,
    nudge() {
      if (current() !== tried) rest.abort();
    },
    stop() {
      life.abort();
      rest.abort();
    },
  };
}
