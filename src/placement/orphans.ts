// Objects with no pinned copy left, and too few fragments. The authority has a site with a cached copy pin it, and
// counts the others as lost. A lost object stays in listings until it is deleted or written again.
import * as z from 'zod';
import { authoritySite } from '../location/authority.ts';
import { bucketOf } from '../location/bucket-table.ts';
import type { Context } from '../location/context.ts';
import type { Location } from '../location/location.ts';
import { copySites, isKept, RECORDS } from '../location/records.ts';
import { method } from '../peer/peers.ts';
import { eachLimited, orUndefined } from '../runtime/concurrency.ts';
import { ENTRIES } from '../store/entries.ts';
import { table } from '../store/tables.ts';
import { objectIdSchema, originOf, versionSchema } from '../store/versions.ts';
import type { Repair } from './repair.ts';
import type { Scrub } from './scrub.ts';

const RECHECK_MS = 2_000;
const RECHECK_MS_PER_OBJECT = 1;
const MAX_NAMED = 1_000;

const ORPHANS = table<true>('orphan');

/** Says whether the site had the version to pin. */
const ADOPT = method('adopt', z.object({ id: objectIdSchema, version: versionSchema }), z.boolean());

export class Orphans {
  /** In the buckets whose authority this site is. `ids` has only the first `MAX_NAMED`. */
  lost = { count: 0, ids: [] as string[] };

  constructor(
    private readonly context: Context,
    private readonly parts: Location & { repair: Repair; scrub: Scrub },
  ) {
    const worker = context.workers.start('orphans', () => this.#review());
    parts.collector.onOrphan((tx, id, bucket) => {
      if (authoritySite(context, bucket) !== context.site) return;
      tx.put(ORPHANS, id, true);
      tx.afterCommit(worker.wake);
    });
    context.peers.handle(ADOPT, async ({ id, version }) => {
      if (!(await parts.scrub.isFitToPin(id, await context.tables.get(ENTRIES, id)))) return false;
      const entry = await parts.ledger.update(id, async (entry, tx) => {
        if (entry?.stamp.version !== version || entry.copy?.pinned !== false) return undefined;
        await parts.repair.enqueue(tx, id, version);
        return { stamp: entry.stamp, copy: { ...entry.copy, pinned: true } };
      });
      return entry?.stamp.version === version && entry.copy !== undefined;
    });
  }

  async #review(): Promise<number> {
    const { tables, log } = this.context;
    const lost = { count: 0, ids: [] as string[] };
    let orphans = 0;
    for await (const page of tables.pages(ORPHANS)) {
      orphans += page.length;
      await eachLimited(page, 16, async ([id]) => {
        if ((await this.#rescue(id)) && ++lost.count <= MAX_NAMED) lost.ids.push(id);
      });
    }
    if (lost.count > this.lost.count) log.error({ objects: lost.count }, 'objects have lost every copy');
    this.lost = lost;
    return orphans > 0 ? RECHECK_MS + orphans * RECHECK_MS_PER_OBJECT : this.context.idleMs;
  }

  /** Says whether the object is lost. */
  async #rescue(id: string): Promise<boolean> {
    const { tables, site } = this.context;
    const { liveness } = this.parts;
    const record = await tables.transactOn(id, async (tx) => {
      const [bucket, record] = await Promise.all([bucketOf(tx, id), tx.get(RECORDS, id)]);
      const ours = bucket && authoritySite(this.context, bucket) === site;
      if (ours && record && !record.stamp.deleted && !isKept(record)) return record;
      tx.delete(ORPHANS, id);
      return undefined;
    });
    if (!record) return false;
    for (const holder of copySites(record).filter((holder) => liveness.isReachable(holder))) {
      if (await orUndefined(liveness.ask(holder, ADOPT, { id, version: record.stamp.version }))) break;
    }
    // A silent origin may only have yet to announce its copy.
    const origin = originOf(record.stamp.version);
    return (
      copySites(record).length === 0 && (!this.context.view.site(origin) || liveness.isReachable(origin))
    );
  }
}
