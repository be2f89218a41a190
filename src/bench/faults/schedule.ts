// Draws the faults of a run from its seed, as rounds: at most one partition, and the kills that go with it.
import { type Faults, NO_FAULTS } from '../../emulator/shaping.ts';
import { pick, type Random, randomBelow, shuffled } from '../../runtime/random.ts';

/** The benchmark's `failoverGrace`. Outages fall on both sides of it. */
export const GRACE_MS = 3_000;
const PARTITION_MS = [500, 3 * GRACE_MS] as const;
const LONG_OUTAGE_SHARE = 0.1;
const KILLS_PER_ROUND = 5;

/** `root` and `standby` stand for whichever site has that job when the fault strikes. */
export type Victim = { site: string } | { job: 'root' | 'standby' };

export interface Kill {
  victim: Victim;
  downMs: number;
  /** Whether the site comes back with an empty disk. */
  wipe: boolean;
}

export interface Partition {
  /** `isolate` also hides a site from `up`. `split` makes two sides, and `cut` parts the victim from some. */
  type: 'isolate' | 'split' | 'cut';
  victim: Victim;
  others: string[];
  lastsMs: number;
}

export interface Round {
  partition: Partition | undefined;
  kills: Kill[];
}

export interface Counts {
  kills: number;
  partitions: number;
  wipes: number;
}

export function drawSchedule(random: Random, sites: readonly string[], counts: Counts): Round[] {
  const between = (least: number, most: number): number => least + randomBelow(random, most - least);
  const victim = (): Victim =>
    random() < 0.3
      ? { job: pick(random, ['root', 'root', 'standby'] as const) }
      : { site: pick(random, sites) };
  const kills = Array.from({ length: counts.kills }, (_, index) => ({
    victim: victim(),
    downMs: random() < LONG_OUTAGE_SHARE ? between(GRACE_MS, 2 * GRACE_MS) : between(0, 500),
    wipe: index >= counts.kills - counts.wipes,
  }));
  const partitions = Array.from({ length: counts.partitions }, () => ({
    type: pick(random, ['isolate', 'split', 'cut'] as const),
    victim: victim(),
    others: shuffled(random, sites).slice(0, between(1, sites.length)),
    lastsMs: between(...PARTITION_MS),
  }));
  const length = Math.max(counts.partitions, Math.ceil(counts.kills / KILLS_PER_ROUND));
  const slots = shuffled(
    random,
    Array.from({ length }, (_, index) => partitions[index]),
  );
  const firstKillOf = (round: number): number => Math.floor((round * counts.kills) / length);
  return slots.map((partition, round) => ({
    partition,
    kills: kills.slice(firstKillOf(round), firstKillOf(round + 1)),
  }));
}

/** Always parts the victim from at least one site. */
export function faultsOf({ type, others }: Partition, victim: string, sites: readonly string[]): Faults {
  if (type === 'isolate') return { ...NO_FAULTS, isolated: [victim] };
  const rest = sites.filter((site) => site !== victim);
  const drawn = rest.filter((site) => others.includes(site));
  const far = drawn.length > 0 ? drawn : rest;
  const near = type === 'cut' ? [victim] : sites.filter((site) => !far.includes(site));
  return { ...NO_FAULTS, cuts: near.flatMap((a) => far.map((b): [string, string] => [a, b])) };
}
