// Plays a schedule of faults on a running fog.
import { rm } from 'node:fs/promises';
import type { LocalFog } from '../../emulator/fog.ts';
import { siteIn } from '../../emulator/fog-file.ts';
import { sleep, systemClock, within } from '../../runtime/clock.ts';
import { eachLimited, KeyedLock } from '../../runtime/concurrency.ts';
import { UserError } from '../../runtime/errors.ts';
import { pick, type Random } from '../../runtime/random.ts';
import { faultsOf, type Kill, type Partition, type Round, type Victim } from './schedule.ts';

const KILLS_AT_ONCE = 2;
/** A write that waits for a site beyond a partition does not hold up a kill. */
const BURST_MS = 1_000;
/** A site serves this long before it is killed again. */
const RESPITE_MS = 200;

export interface Setting {
  random: Random;
  signal: AbortSignal;
  /** Starts writes at a site, and resolves when one has been answered. */
  burst(site: string): Promise<unknown>;
  note(event: string): void;
  /** Called when a fault has been mended. */
  onMended(): void;
}

export async function strike(fog: LocalFog, rounds: Round[], setting: Setting): Promise<void> {
  const { random, signal, burst, note, onMended } = setting;
  const sites = fog.plan.sites.map(({ name }) => name);
  const lock = new KeyedLock();
  const nameOf = (victim: Victim): string =>
    'site' in victim ? victim.site : (fog.plan[victim.job] ?? fog.plan.root);

  async function kill(site: string, { downMs, wipe }: Kill): Promise<void> {
    const { nodes, dir } = siteIn(fog.info, site);
    // Of a site with several nodes, one dies, or all of them with their Redis.
    const node = nodes.length > 1 && !wipe ? pick(random, [undefined, ...nodes.keys()]) : undefined;
    await within(systemClock, BURST_MS, burst(site));
    // A command would wait its turn behind another site's start, and so miss the writes under way.
    for (const { pid, log } of nodes.filter((_, index) => index === (node ?? index))) {
      if (pid === null) throw new UserError(`${site} ended by itself; see ${log}`);
      process.kill(pid, 'SIGKILL');
    }
    note(`kill ${site}${node === undefined ? '' : `, node ${node}`}${wipe ? ', and empty its disk' : ''}`);
    await fog.fault({ type: 'kill', site, node });
    if (wipe) await rm(dir, { recursive: true });
    await sleep(systemClock, downMs, signal);
    await fog.fault({ type: 'start', site });
    note(`${site} is back`);
    onMended();
    await sleep(systemClock, RESPITE_MS, signal);
  }

  async function part(partition: Partition): Promise<void> {
    const faults = faultsOf(partition, nameOf(partition.victim), sites);
    await fog.step(() => {
      fog.steering.faults = faults;
    });
    note(`${partition.type} ${[...faults.isolated, ...faults.cuts.map((ends) => ends.join('/'))].join(' ')}`);
    await sleep(systemClock, partition.lastsMs, signal);
    await fog.fault({ type: 'heal' });
    note('heal');
    onMended();
  }

  for (const { partition, kills } of rounds) {
    await Promise.all([
      partition && part(partition),
      eachLimited(kills, KILLS_AT_ONCE, (next) => {
        const site = nameOf(next.victim);
        return lock.run(site, () => kill(site, next));
      }),
    ]);
  }
}
