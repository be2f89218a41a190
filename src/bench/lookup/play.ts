// Plays the macro benchmark of Confais, Parrein and Lebre on a running fog, and times each read at the client.
import { randomBytes } from 'node:crypto';
import type { LocalFog } from '../../emulator/fog.ts';
import { eachLimited } from '../../runtime/concurrency.ts';
import { messageOf, UserError } from '../../runtime/errors.ts';
import { siteClient } from '../../site/client.ts';
import { METRICS } from '../../site/metrics.ts';
import { awaitEmptyOutboxes, type ClientAt } from '../stage/fog.ts';
import type { RoundTripMs } from './round-trips.ts';

export const OBJECT_BYTES = 4096;
const BUCKET = 'bench-lookup';
const WRITES_AT_ONCE = 16;
/** One local read is timed among this many remote ones, so that both meet the same load. */
const REMOTE_READS_PER_LOCAL = 4;

/** An object's writer, then its readers in order. */
export type Journey = [writer: string, ...readers: string[]];

export interface RemoteRead {
  ms: number;
  /** 1 for an object's first read. */
  turn: number;
  /** The round trip to the nearest copy, and whether the copy that answered was that near. */
  nearestMs: number;
  fromNearest: boolean;
}

export interface Played {
  remote: RemoteRead[];
  localMs: number[];
  /** Sent between sites during the reads, heartbeats aside. */
  messages: number;
}

export interface Setting {
  rttMs: RoundTripMs;
  concurrency: number;
  signal: AbortSignal;
  /** Called after each remote read. */
  onRead(): void;
}

/** Every object is read once before any is read again, and records spread between the rounds. */
export async function play(
  fog: LocalFog,
  at: ClientAt,
  prefix: string,
  journeys: Journey[],
  setting: Setting,
): Promise<Played> {
  const { rttMs, concurrency, signal, onRead } = setting;
  const objects = journeys.map((journey, index) => ({
    journey,
    index,
    key: `${prefix}/${index}`,
    body: randomBytes(OBJECT_BYTES),
  }));

  async function read(
    site: string,
    { key, body }: (typeof objects)[number],
  ): Promise<{ ms: number; source: string }> {
    signal.throwIfAborted();
    const startMs = performance.now();
    const reply = await at(site)
      .get(BUCKET, key)
      .catch((error) =>
        Promise.reject(new UserError(`a read of ${key} at ${site} failed: ${messageOf(error)}`)),
      );
    const ms = performance.now() - startMs;
    if (!reply.body.equals(body)) throw new Error(`${site} gave the wrong bytes for ${key}`);
    return { ms, source: reply.source ?? '' };
  }

  await at(fog.plan.root).createBucket(BUCKET);
  await eachLimited(objects, WRITES_AT_ONCE, ({ journey, key, body }) => {
    signal.throwIfAborted();
    return at(journey[0]).put(BUCKET, key, body);
  });
  await awaitEmptyOutboxes(fog);
  const sentBefore = await messagesSent(fog);
  const played: Omit<Played, 'messages'> = { remote: [], localMs: [] };
  for (let turn = 1; turn < (journeys[0]?.length ?? 0); turn++) {
    await eachLimited(objects, concurrency, async (object) => {
      const holders = object.journey.slice(0, turn);
      const reader = object.journey[turn] as string;
      const { ms, source } = await read(reader, object);
      if (!holders.includes(source))
        throw new Error(`${source} served ${object.key}, and should have no copy`);
      const nearestMs = Math.min(...holders.map((holder) => rttMs(reader, holder)));
      played.remote.push({ ms, turn, nearestMs, fromNearest: isAsNear(rttMs(reader, source), nearestMs) });
      onRead();
      if (object.index % REMOTE_READS_PER_LOCAL !== 0) return;
      const local = await read(holders.at(-1) as string, object);
      if (local.source === holders.at(-1)) played.localMs.push(local.ms);
    });
    await awaitEmptyOutboxes(fog);
  }
  return { ...played, messages: (await messagesSent(fog)) - sentBefore };
}

/** Two round trips that are set alike are measured a little apart. */
function isAsNear(ms: number, nearestMs: number): boolean {
  return ms <= nearestMs + Math.max(0.5, 0.05 * nearestMs);
}

/** A DNS query counts with its answer. */
async function messagesSent(fog: LocalFog): Promise<number> {
  const { sites, token } = fog.info;
  const nodes = Object.values(sites).flatMap(({ nodes }) => nodes);
  const pages = await Promise.all(nodes.map(({ api }) => siteClient({ url: api, token }).metrics()));
  const weightOf = (line: string): number => {
    if (line.startsWith(METRICS.dnsQueries.name)) return 2;
    const isSent = line.startsWith(METRICS.peerMessages.name) && line.includes('direction="sent"');
    return isSent && !line.includes('method="heartbeat"') ? 1 : 0;
  };
  return pages
    .flatMap((page) => page.split('\n'))
    .filter(weightOf)
    .reduce((sum, line) => sum + weightOf(line) * Number(line.split(' ').at(-1)), 0);
}
