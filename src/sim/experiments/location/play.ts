// The paper's workload on simulated sites: objects are written at one site, then read at each of the others in turn.
import { dnsName } from '../../../location/names.ts';
import { makeResource, type Resource } from '../../../resources/resource.ts';
import { eachLimited } from '../../../runtime/concurrency.ts';
import { seededRandom, shuffled } from '../../../runtime/random.ts';
import { objectId } from '../../../store/versions.ts';
import { Client } from '../../client.ts';
import { SimulatedFog } from '../../fog.ts';
import { repeat } from '../experiment.ts';

const BUCKET = 'paper';
const OBJECT_BYTES = 4096;
const AT_ONCE = 250;

export interface Read {
  /** Until the reader knows where a copy is. A forwarded read has no such moment. */
  lookupMs: number | undefined;
  /** Links crossed on the way to the record, counted again for each server that is asked in turn. */
  hops: number;
  readMs: number;
}

/** What the messages of a read in progress have shown so far. */
interface Reading {
  startMs: number;
  lookupMs?: number;
  hops: number;
  hopsToNearest?: number;
}

export interface Workload {
  writer: string;
  objects: number;
  seed: number;
}

/** By object, its reads in order. The same workload has the same readers in every lookup mode. */
export function play(resources: Resource[], { writer, objects, seed }: Workload): Promise<Read[][]> {
  const fog = new SimulatedFog({
    seed,
    resources: [...resources, makeResource('FogBucket', BUCKET, { home: writer })],
  });
  const { scheduler, network } = fog;
  const client = new Client(fog);
  const random = seededRandom(seed);
  const others = fog.sites.filter((site) => site !== writer);
  /** By an object's id and by its DNS name, the read in progress. */
  const reading = new Map<unknown, Reading>();

  network.intercept = ({ from, to, method, request }) => {
    const read = reading.get(method === 'dns' ? request : (request as { id?: string } | undefined)?.id);
    if (!read) return undefined;
    const [rttMs, hops] = [network.routes.rttMs(from, to), network.routes.path(from, to)?.length ?? 0];
    if (method === 'dns') read.hops += hops;
    if (method === 'locate') read.hopsToNearest ??= hops;
    // Messages are seen as they arrive, half a round trip after they were sent.
    if (method === 'fetch') read.lookupMs ??= Number((scheduler.nowMs - rttMs / 2 - read.startMs).toFixed(3));
    return undefined;
  };

  async function read(site: string, key: string, id: string): Promise<Read> {
    const state: Reading = { startMs: scheduler.nowMs, hops: 0 };
    reading.set(id, state).set(dnsName(id, writer), state);
    await client.mustGet({ site, bucket: BUCKET, key });
    const { lookupMs, hopsToNearest = 0, hops, startMs } = state;
    // A DHT asks its servers at once, and the nearest answers first, unless the reader is one itself.
    return { lookupMs, hops: hops + (lookupMs ? hopsToNearest : 0), readMs: scheduler.nowMs - startMs };
  }

  async function run(): Promise<Read[][]> {
    await fog.settle();
    const bucket = await fog.at(writer).call((core) => core.buckets.get(BUCKET));
    const all = repeat(objects, (index) => ({
      key: String(index),
      readers: shuffled(random, others),
      reads: [] as Read[],
    }));
    await eachLimited(all, AT_ONCE, ({ key }) =>
      client.mustPut({ site: writer, bucket: BUCKET, key }, OBJECT_BYTES),
    );
    for (const turn of others.keys()) {
      await fog.settle();
      await eachLimited(all, AT_ONCE, async ({ key, readers, reads }) => {
        reads.push(await read(readers[turn] as string, key, objectId(bucket.id, key)));
      });
    }
    return all.map(({ reads }) => reads);
  }
  return scheduler.run(run());
}
