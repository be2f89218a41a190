// One policy's run on simulated sites: objects are written and left to settle, read, and read again after a loss.
import type { Resource } from '../../../resources/resource.ts';
import { eachLimited } from '../../../runtime/concurrency.ts';
import { ENTRIES } from '../../../store/entries.ts';
import { keyOf } from '../../../store/versions.ts';
import { Client, isWhole } from '../../client.ts';
import { SimulatedFog } from '../../fog.ts';

export const BUCKET = 'data';

/** Placing is over once nothing but heartbeats has been sent for this long. */
const QUIET_MS = 3_000;
const PLACING_LIMIT_MS = 120_000;
/** Objects in progress at once, so that little of the run is spent on heartbeats. */
const WIDTH = 64;
/** Lets the announcements of one read arrive before the next. */
const BETWEEN_READS_MS = 300;

/** The same for every policy. */
export interface Workload {
  seed: number;
  sizeBytes: number;
  objects: { key: string; writer: string; readers: string[] }[];
  /** The sites that lose their disks at the end. */
  victims: string[];
}

/** The sites that pin a copy of an object, and the fragment at each site that pins one. */
export interface Whereabouts {
  copies: string[];
  fragments: { site: string; place: number; need: number }[];
}

export interface Outcome {
  /** By site. */
  pinnedBytes: number[];
  objects: Whereabouts[];
  messagesPerWrite: number;
  messagesPerRead: number;
  /** By object, then by reader. */
  readsMs: number[][];
  /** By object, whether it could be read once the victims were gone. */
  survived: boolean[];
}

export function survives({ copies, fragments }: Whereabouts, lost: readonly string[]): boolean {
  const left = fragments.filter(({ site }) => !lost.includes(site));
  const places = new Set(left.map(({ place }) => place)).size;
  return copies.some((site) => !lost.includes(site)) || left.some(({ need }) => places >= need);
}

export function play(
  resources: Resource[],
  { seed, sizeBytes, objects, victims }: Workload,
): Promise<Outcome> {
  const fog = new SimulatedFog({ seed, resources });
  const { scheduler, network } = fog;
  const client = new Client(fog);
  const sent = (): number =>
    [...network.sent].reduce((sum, [name, count]) => sum + (name === 'heartbeat' ? 0 : count), 0);

  /** Counts the messages of the work, and of all that it sets off. */
  async function messagesOf(work: () => Promise<void>): Promise<number> {
    const [before, deadlineMs] = [sent(), scheduler.nowMs + PLACING_LIMIT_MS];
    await work();
    for (let last = -1; last !== sent(); await scheduler.sleep(QUIET_MS)) {
      if (scheduler.nowMs > deadlineMs) throw new Error('the fog does not come to rest');
      last = sent();
    }
    return sent() - before;
  }

  const dropCached = (site: string, key: string): Promise<boolean> =>
    fog.at(site).call((core) => core.dropCopy(BUCKET, key));

  const write = ({ key, writer }: Workload['objects'][number]): Promise<unknown> =>
    client.mustPut({ site: writer, bucket: BUCKET, key }, sizeBytes);

  /** No read leaves a cached copy for the next, so that each shows what the policy did. */
  async function readInTurn({ key, readers }: Workload['objects'][number]): Promise<number[]> {
    const timesMs: number[] = [];
    for (const site of readers) {
      const startMs = scheduler.nowMs;
      await client.mustGet({ site, bucket: BUCKET, key });
      timesMs.push(scheduler.nowMs - startMs);
      await dropCached(site, key);
      await scheduler.sleep(BETWEEN_READS_MS);
    }
    return timesMs;
  }

  /** Also drops every cached copy. */
  async function takeStock(): Promise<Whereabouts[]> {
    const found = new Map(
      objects.map(({ key }): [string, Whereabouts] => [key, { copies: [], fragments: [] }]),
    );
    for (const { site, tables } of fog.machines.values()) {
      for await (const [id, entry] of tables.rows(ENTRIES)) {
        const { copies, fragments } = found.get(keyOf(id)) as Whereabouts;
        if (entry.copy?.pinned) copies.push(site);
        else if (entry.copy) await dropCached(site, keyOf(id));
        for (const { code, place } of entry.share?.fragments ?? [])
          fragments.push({ site, place, need: code.need });
      }
    }
    return [...found.values()];
  }

  async function isReadable({ key }: Workload['objects'][number]): Promise<boolean> {
    const site = fog.sites.find((name) => !victims.includes(name)) as string;
    return isWhole(await client.get({ site, bucket: BUCKET, key }));
  }

  async function run(): Promise<Outcome> {
    await fog.settle();
    await messagesOf(async () => {});
    const writeMessages = await messagesOf(() => eachLimited(objects, WIDTH, write));
    const statuses = await Promise.all(fog.sites.map((site) => fog.at(site).call((core) => core.status())));
    const placed = await takeStock();
    await messagesOf(async () => {});
    let readsMs: number[][] = [];
    const readMessages = await messagesOf(async () => {
      readsMs = await Promise.all(objects.map(readInTurn));
    });
    await takeStock();
    for (const site of victims) fog.at(site).wipe();
    return {
      pinnedBytes: statuses.map(({ pinned }) => pinned.bytes),
      objects: placed,
      messagesPerWrite: writeMessages / objects.length,
      messagesPerRead: readMessages / readsMs.flat().length,
      readsMs,
      survived: await Promise.all(objects.map(isReadable)),
    };
  }

  return scheduler.run(run());
}
