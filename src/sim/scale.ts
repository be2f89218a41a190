// Counts what the protocol sends and keeps on a network of any size. The workload is the one that trees are
// scored on: each object is written at one site, then read from seven others in turn.
import { RECORDS } from '../location/records.ts';
import { resourcesOf } from '../resources/load.ts';
import { makeResource } from '../resources/resource.ts';
import { eachLimited } from '../runtime/concurrency.ts';
import { shuffled } from '../runtime/random.ts';
import { mean } from '../runtime/report/statistics.ts';
import type { Network } from '../topology/network.ts';
import { Client } from './client.ts';
import { SimulatedFog } from './fog.ts';

const READERS = 7;
/** Objects in progress at once, so that little of the run is spent on heartbeats. */
const WIDTH = 2_000;
const ANNOUNCED_MS = 300;
const LOOKUP_METHODS = ['find', 'answer', 'locate', 'fetch', 'dns'];

export interface Census {
  sites: number;
  objects: number;
  /** Requests that it took to find and fetch a copy. */
  lookupMessagesPerRead: number;
  /** Servers that a new copy was announced to. One message may carry many announcements. */
  announcementsPerCopy: number;
  recordsAtRoot: number;
  recordBytesAtRoot: number;
  meanRecordsElsewhere: number;
  rootHeartbeatsPerSecond: number;
}

/** Takes a census each time that the fog has grown to one of `objectCounts`. */
export function measureScale(
  network: Network,
  objectCounts: readonly number[],
  signal: AbortSignal,
): Promise<Census[]> {
  const fog = new SimulatedFog({
    seed: 1,
    resources: [...resourcesOf('fog', network), makeResource('FogBucket', 'global', {})],
  });
  const { scheduler } = fog;
  const client = new Client(fog);
  let tally = { lookups: 0, announcements: 0, rootHeartbeats: 0 };
  fog.network.intercept = ({ from, to, method, request }) => {
    if (LOOKUP_METHODS.includes(method)) tally.lookups++;
    if (method === 'announce') tally.announcements += (request as { notices: unknown[] }).notices.length;
    if (method === 'heartbeat' && (from === fog.plan.root || to === fog.plan.root)) tally.rootHeartbeats++;
    return undefined;
  };

  async function visit(key: string): Promise<void> {
    const [writer = '', ...readers] = shuffled(fog.random, fog.sites).slice(0, 1 + READERS);
    await client.mustPut({ site: writer, bucket: 'global', key }, 16);
    for (const site of readers) {
      signal.throwIfAborted();
      await scheduler.sleep(ANNOUNCED_MS);
      await client.mustGet({ site, bucket: 'global', key });
    }
  }

  async function grow(from: number, objects: number): Promise<Census> {
    const startMs = scheduler.nowMs;
    tally = { lookups: 0, announcements: 0, rootHeartbeats: 0 };
    const keys = Array.from({ length: objects - from }, (_, index) => `object-${from + index}`);
    await eachLimited(keys, WIDTH, visit);
    await fog.settle();
    const copies = Math.min(1 + READERS, fog.sites.length);
    const recordsAt = (site: string) =>
      fog.at(site).storage.catalogue.scan({ prefix: RECORDS.prefix, limit: objects + 1 });
    const atRoot = await recordsAt(fog.plan.root);
    const others = fog.sites.filter((site) => site !== fog.plan.root && site !== fog.plan.standby);
    return {
      sites: fog.sites.length,
      objects,
      lookupMessagesPerRead: tally.lookups / (keys.length * (copies - 1)),
      announcementsPerCopy: tally.announcements / (keys.length * copies),
      recordsAtRoot: atRoot.length,
      recordBytesAtRoot: atRoot.reduce((sum, { key, value }) => sum + key.length + value.length, 0),
      meanRecordsElsewhere: mean(
        await Promise.all(others.map(async (site) => (await recordsAt(site)).length)),
      ),
      rootHeartbeatsPerSecond: (1_000 * tally.rootHeartbeats) / (scheduler.nowMs - startMs),
    };
  }

  return scheduler.run(
    fog.settle().then(async () => {
      const censuses: Census[] = [];
      for (const objects of objectCounts) censuses.push(await grow(censuses.at(-1)?.objects ?? 0, objects));
      return censuses;
    }),
  );
}
