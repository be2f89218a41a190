// Decides which plan is in force, and keeps it on disk so that the site can start without its operator.
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { parseAddress } from '../peer/address.ts';
import { type Plan, planSchema } from '../resources/plan.ts';
import { KeyedLock } from '../runtime/concurrency.ts';
import { messageOf, UserError } from '../runtime/errors.ts';
import type { Log } from '../runtime/log.ts';
import { replaceFile } from '../store/private-file.ts';
import type { PlanOutcome } from './client.ts';
import { parseDocument, readTextFile } from './documents.ts';

export const PLAN_FILE = 'plan.json';

export interface PlanKeeperOptions {
  site: string;
  dataDir: string;
  log: Log;
  /** Never called twice at once. If it throws, the plan is not in force. */
  enforce(plan: Plan): Promise<void>;
}

export class PlanKeeper {
  readonly file: string;
  readonly #lock = new KeyedLock();
  #current: Plan | undefined;

  constructor(private readonly options: PlanKeeperOptions) {
    this.file = join(options.dataDir, PLAN_FILE);
  }

  get current(): Plan | undefined {
    return this.#current;
  }

  /** Throws a UserError for a plan that this site cannot follow. One of the same epoch may move addresses. */
  offer(plan: Plan): Promise<PlanOutcome> {
    const { site, log, enforce } = this.options;
    return this.#lock.run('plan', async () => {
      const fault = faultIn(plan, site);
      if (fault) throw new UserError(`the plan of epoch ${plan.epoch} ${fault}`);
      // On a shared volume, another node of this site may have saved a later plan.
      const saved = await readPlan(this.file).catch(() => undefined);
      const epoch = Math.max(this.#current?.epoch ?? 0, saved?.epoch ?? 0);
      if (plan.epoch < epoch) return { accepted: false, epoch };
      if (!same(plan, saved)) await this.#save(plan);
      if (!same(plan, this.#current)) {
        await enforce(plan);
        this.#current = plan;
        log.info({ epoch: plan.epoch, root: plan.root, sites: plan.sites.length }, 'adopted a plan');
      }
      return { accepted: true };
    });
  }

  /** Resolves once no offer is under way. */
  settled(): Promise<void> {
    return this.#lock.run('plan', async () => {});
  }

  /** A full disk must not keep a revoked key alive, so a plan that cannot be saved is still followed. */
  async #save(plan: Plan): Promise<void> {
    await replaceFile(this.file, JSON.stringify(plan)).catch((error) =>
      this.options.log.error({ error: messageOf(error) }, 'cannot save the plan; a restart will lose it'),
    );
  }
}

/** Undefined if there is no such file. */
export async function readPlan(file: string): Promise<Plan | undefined> {
  if (!existsSync(file)) return undefined;
  return parseDocument(await readTextFile(file, 'the plan'), file, planSchema);
}

function same(plan: Plan, other: Plan | undefined): boolean {
  return plan.epoch === other?.epoch && JSON.stringify(plan) === JSON.stringify(other);
}

/** Completes "the plan …". The schema checks each field, and this what they say together. */
export function faultIn({ sites, root, standby, links }: Plan, self: string): string | undefined {
  const parents = new Map(sites.map(({ name, parent }) => [name, parent]));
  if (parents.size < sites.length) return 'names a site twice';
  if (!parents.has(self)) return `leaves out this site, ${self}`;
  if (parents.get(root) !== null) return `has no site without a parent for its root, ${root}`;
  if (standby !== null && (standby === root || !parents.has(standby))) {
    return `has a standby, ${standby}, that is not one of its other sites`;
  }
  const stranger = links.flatMap(({ from, to }) => [from, to]).find((name) => !parents.has(name));
  if (stranger) return `has a link to ${stranger}, which is not one of its sites`;
  for (const { name, peer, dns } of sites) {
    const malformed = [peer, dns].find((address) => address !== '' && !parseAddress(address));
    if (malformed) return `gives ${name} the address ${malformed}, which is not host:port`;
    let above: string | null | undefined = name;
    for (let steps = 0; above && above !== root && steps < sites.length; steps++) above = parents.get(above);
    if (above !== root) return `is not a tree: ${name} is not below the root`;
  }
  return undefined;
}
