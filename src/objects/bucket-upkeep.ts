// At the root: creates the buckets that resources declare, and moves a bucket whose home has changed or is going.
import { type BucketRow, tickOfRow } from '../location/bucket-table.ts';
import type { Context } from '../location/context.ts';
import type { Location } from '../location/location.ts';
import type { View } from '../location/view.ts';
import { millisecondsOf } from '../runtime/hybrid-clock.ts';
import { UNTIL_WOKEN } from '../runtime/workers.ts';
import { bucketNameOf } from '../store/versions.ts';
import type { Registrar } from './registrar.ts';

const RETRY_MS = 200;
/** A deletion that has taken this long was interrupted, and the bucket opens again. */
const CLOSING_MS = 10_000;

/** The declared home, or else the present one, or else the nearest site that can be one. */
function homeFor(view: View, name: string, present: string | undefined): string | undefined {
  const declared = view.declared(name)?.home;
  const wish = declared ?? present;
  if (wish === undefined) return undefined;
  const able = view.plan.sites.filter((site) => site.state !== 'draining' && view.allows(name, site.name));
  const stays = [declared, present].find((home) => able.some((site) => site.name === home));
  const up = able.filter(({ state }) => state === 'active').map((site) => site.name);
  return stays ?? view.byDistance(up, view.site(wish) ? wish : view.plan.root)[0] ?? present;
}

export function startBucketUpkeep(context: Context, parts: Location & { registrar: Registrar }): void {
  const { buckets, authority, registrar, disks } = parts;

  async function move(row: BucketRow, site: string): Promise<void> {
    const { home } = row;
    // A bucket that was global has objects at any site, so its new home must not think that it knows them all.
    const disk = (home && (await disks.all()).get(site)) ?? '';
    const former = home && { site: home.site, since: home.since };
    await registrar.amend(row, (since) => ({ home: { site, since, disk, former } }));
    context.log.info({ bucket: bucketNameOf(row.id), home: site }, 'a bucket has a new home');
  }

  const { wake } = context.workers.start('buckets', async () => {
    const { view, hlc } = context;
    if (!view.isRoot) return UNTIL_WOKEN;
    if (!(await authority.isHeld())) return RETRY_MS;
    const rows = new Map((await buckets.existing()).map((row) => [bucketNameOf(row.id), row]));
    const tasks: Promise<unknown>[] = view.plan.buckets
      .filter(({ name }) => !rows.has(name))
      .map(({ name }) => registrar.carryOut({ kind: 'create', name, home: homeFor(view, name, undefined) }));
    for (const [name, row] of rows) {
      const home = homeFor(view, name, row.home?.site);
      const ageMs = millisecondsOf(hlc.tick()) - millisecondsOf(tickOfRow(row.version));
      if (row.state === 'closing' && ageMs > CLOSING_MS)
        tasks.push(registrar.amend(row, () => ({ state: 'live' })));
      else if (row.state === 'live' && home !== undefined && home !== row.home?.site)
        tasks.push(move(row, home));
    }
    await Promise.all(tasks);
    return [...rows.values()].some(({ state }) => state === 'closing') ? CLOSING_MS / 4 : context.idleMs;
  });
  parts.onPlan(wake);
  parts.takeover.onWhole(wake);
  buckets.onChange(wake);
}
