// What a site remembers about itself. It lives in the catalogue, so that it survives a crash, is the same at
// every node of the site, and can be checked inside the transactions that rely on it.
import { FIRST_TICK } from '../runtime/hybrid-clock.ts';
import { randomId } from '../runtime/random.ts';
import { ONLY, type Reader, table } from '../store/tables.ts';
import type { Context } from './context.ts';

export interface Identity {
  /** Names this life of the site's data. An empty or restored disk gets a new one. */
  disk: string;
  /** The site's copies may be stale, and are not served until their authorities have checked them. */
  reconciling: boolean;
  epoch: number;
  /** The root that this site supports, since which epoch, and whose lease may still be running. */
  vote: { root: string; since: number; former: string[] };
  /**
   * The location servers that this site announces to. Each has a token that lasts for as long as that server
   * is told of every change, so a server that has not seen the token knows that it must sweep this site.
   */
  audience: [server: string, token: string][];
}

export interface Progress {
  /** The latest term in which some root is known to have had a whole index. */
  readyTerm: number;
  /** The term for which this site's own index is whole. */
  completeTerm: number;
  /** This site has delivered all it had to say about versions made before this tick. */
  drainedThrough: string;
  /** Tombstones made before this tick have done their work at every site. */
  horizon: string;
}

export const NO_TERM = -1;
export const IDENTITY = table<Identity>('identity', { hot: true });
export const PROGRESS = table<Progress>('progress', { hot: true });
/** Present in a data directory that was restored from a backup and has not been started since. */
export const RESTORED = table<true>('restored');

export async function identityOf(reader: Reader): Promise<Identity> {
  const identity = await reader.get(IDENTITY, ONLY);
  if (!identity) throw new Error('the catalogue has lost its contents while the site was running');
  return identity;
}

export async function progressOf(reader: Reader): Promise<Progress> {
  const start = {
    readyTerm: NO_TERM,
    completeTerm: NO_TERM,
    drainedThrough: FIRST_TICK,
    horizon: FIRST_TICK,
  };
  return (await reader.get(PROGRESS, ONLY)) ?? start;
}

export function tokenFor({ audience }: Identity, server: string): string | undefined {
  return audience.find(([name]) => name === server)?.[1];
}

/** Raises the given fields, and says whether any rose. With `disk`, only if the site still has that one. */
export function advance({ tables }: Context, news: Partial<Progress>, disk?: string): Promise<boolean> {
  return tables.transactOn('progress', async (tx) => {
    if (disk !== undefined && (await identityOf(tx)).disk !== disk) return false;
    const progress = await progressOf(tx);
    const raised = Object.entries(news).filter(([field, value]) => value > progress[field as keyof Progress]);
    if (raised.length > 0) tx.put(PROGRESS, ONLY, { ...progress, ...Object.fromEntries(raised) });
    return raised.length > 0;
  });
}

/** Brings the identity into line with the current plan. */
export function adoptPlan({ tables, view, random, site }: Context): Promise<void> {
  const { epoch, root } = view.plan;
  return tables.transactOn('identity', async (tx) => {
    const before = await tx.get(IDENTITY, ONLY);
    if (before && before.epoch >= epoch) return;
    const servers = new Set([...view.ancestors, ...view.keepers]);
    servers.delete(site);
    const former = before ? [...new Set([...before.vote.former, before.vote.root])] : [];
    tx.put(IDENTITY, ONLY, {
      disk: before?.disk ?? randomId(random),
      reconciling: before?.reconciling ?? false,
      epoch,
      vote:
        before?.vote.root === root
          ? before.vote
          : { root, since: epoch, former: former.filter((name) => name !== root) },
      audience: [...servers].map((server) => [
        server,
        (before && tokenFor(before, server)) ?? randomId(random),
      ]),
    });
  });
}
