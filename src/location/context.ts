// What protocol code is given. A live site and the simulator differ only in the `World` they supply.
import type { Peers } from '../peer/peers.ts';
import type { LookupMode, Plan } from '../resources/plan.ts';
import type { Clock } from '../runtime/clock.ts';
import { HybridClock } from '../runtime/hybrid-clock.ts';
import type { Log } from '../runtime/log.ts';
import type { Random } from '../runtime/random.ts';
import { UNTIL_WOKEN, Workers } from '../runtime/workers.ts';
import type { Catalogue } from '../store/catalogue.ts';
import { Contents } from '../store/contents.ts';
import type { Disk } from '../store/disk.ts';
import { Tables } from '../store/tables.ts';
import type { HintResolver } from './hints.ts';
import { View } from './view.ts';

const WEEK_MS = 7 * 24 * 3_600_000;
const SHARED_IDLE_MS = 3_000;

export interface Observer {
  /** `hops` counts the location servers asked at other sites. */
  lookup(event: { mode: LookupMode; ms: number; hops: number; outcome: 'found' | 'absent' | 'failed' }): void;
  /** Once for each object whose bytes a read fetched from another site. */
  transfer(event: { from: string; sizeBytes: number }): void;
  eviction(event: { sizeBytes: number }): void;
  /** Once when a damaged copy is found, and again when it has been replaced. */
  damage(event: { repaired: boolean }): void;
}

export interface World {
  site: string;
  clock: Clock;
  random: Random;
  log: Log;
  peers: Peers;
  catalogue: Catalogue;
  disk: Disk;
  resolve: HintResolver;
  observer: Observer;
  /** Whether other nodes of this site use the same catalogue and disk. */
  shared?: boolean;
  /** How long a tombstone stays after every site has seen it. Default: a week. */
  retentionMs?: number;
  /** How long after one scrub the next begins. Default: a week. */
  scrubEveryMs?: number;
}

export interface Context extends Required<Omit<World, 'catalogue'>> {
  /** Replaced whenever a new plan arrives. */
  view: View;
  hlc: HybridClock;
  tables: Tables;
  contents: Contents;
  workers: Workers;
  /** How long a worker with nothing to do rests. Work that another node recorded wakes nobody here. */
  idleMs: number;
}

export function createContext({ catalogue, ...world }: World, plan: Plan): Context {
  const base = {
    ...world,
    shared: world.shared ?? false,
    idleMs: world.shared ? SHARED_IDLE_MS : UNTIL_WOKEN,
    retentionMs: world.retentionMs ?? WEEK_MS,
    scrubEveryMs: world.scrubEveryMs ?? WEEK_MS,
    tables: new Tables(catalogue),
    workers: new Workers(world.clock, world.log),
  };
  return {
    ...base,
    view: new View(plan, world.site),
    hlc: new HybridClock(world.clock),
    contents: new Contents(base),
  };
}
