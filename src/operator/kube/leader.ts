// Leader election on a Lease. A rival's lease has run out when it has not changed for its duration on our
// own clock, so the election does not depend on clocks that agree.
import { type Clock, sleep, within } from '../../runtime/clock.ts';
import { messageOf } from '../../runtime/errors.ts';
import type { Log } from '../../runtime/log.ts';
import { type Api, hasStatus } from './api.ts';
import { LEASE, type Lease } from './kinds.ts';

export interface Election {
  api: Pick<Api, 'get' | 'create' | 'replace'>;
  name: string;
  identity: string;
  leaseSeconds: number;
  clock: Clock;
  log: Log;
  signal: AbortSignal;
  /** Runs for one term. It must stop when `term` aborts, which is before any rival can start. */
  lead(term: AbortSignal): Promise<void>;
}

/** The API server refuses a Lease's time unless it has exactly six fractional digits. */
function microTime(wallMs: number): string {
  return new Date(wallMs).toISOString().replace('Z', '000Z');
}

/** Stands for election again and again until `signal` aborts, then hands the lease back. */
export async function campaign(election: Election): Promise<void> {
  const { api, name, identity, leaseSeconds, clock, log, signal } = election;
  // The proportions of client-go's defaults: for a lease of 15 s, try every 2 s and give up after 10 s.
  const retryMs = (leaseSeconds * 1000) / 7.5;
  const holdMs = (leaseSeconds * 1000 * 2) / 3;
  let seen = { version: '', atMs: 0 };

  function isTaken({ metadata, spec }: Lease): boolean {
    const version = metadata.resourceVersion ?? '';
    if (version !== seen.version) seen = { version, atMs: clock.monotonicMs() };
    if (!spec?.holderIdentity || spec.holderIdentity === identity) return false;
    return clock.monotonicMs() - seen.atMs < (spec.leaseDurationSeconds ?? leaseSeconds) * 1000;
  }

  async function claim(): Promise<'held' | 'taken' | 'unknown'> {
    try {
      const lease = await api.get(LEASE, name);
      if (lease && isTaken(lease)) return 'taken';
      const now = microTime(clock.wallMs());
      const renewal = { holderIdentity: identity, leaseDurationSeconds: leaseSeconds, renewTime: now };
      const takeover = { acquireTime: now, leaseTransitions: (lease?.spec?.leaseTransitions ?? -1) + 1 };
      const spec = { ...lease?.spec, ...renewal, ...(lease?.spec?.holderIdentity !== identity && takeover) };
      await (lease
        ? api.replace(LEASE, { ...lease, spec })
        : api.create(LEASE, { metadata: { name }, spec }));
      return 'held';
    } catch (error) {
      if (!hasStatus(error, 409)) log.warn({ error: messageOf(error) }, 'cannot claim the lease');
      return 'unknown';
    }
  }

  async function release(): Promise<void> {
    const lease = await api.get(LEASE, name);
    if (lease?.spec?.holderIdentity !== identity) return;
    await api.replace(LEASE, { ...lease, spec: { ...lease.spec, holderIdentity: '' } });
  }

  const pause = (until: AbortSignal): Promise<void> => sleep(clock, retryMs, until).catch(() => {});

  /** A hold counts from before the request that won it, since the answer may have been slow. */
  async function serveTerm(claimedAtMs: number): Promise<void> {
    const term = new AbortController();
    const end = (): void => term.abort();
    const endAfter = (atMs: number): (() => void) => clock.after(atMs + holdMs - clock.monotonicMs(), end);
    let cancelEnd = endAfter(claimedAtMs);
    signal.addEventListener('abort', end);
    log.info({ identity }, 'leading');
    const leading = election
      .lead(term.signal)
      .catch((error) => log.error({ error: messageOf(error) }, 'the leader failed'))
      .finally(end);
    for (await pause(term.signal); !term.signal.aborted; await pause(term.signal)) {
      const askedAtMs = clock.monotonicMs();
      const outcome = await within(clock, holdMs / 2, claim());
      if (outcome === 'taken') end();
      if (outcome !== 'held') continue;
      cancelEnd();
      cancelEnd = endAfter(askedAtMs);
    }
    cancelEnd();
    signal.removeEventListener('abort', end);
    await leading;
    log.info({ identity }, 'no longer leading');
  }

  while (!signal.aborted) {
    const askedAtMs = clock.monotonicMs();
    if ((await within(clock, holdMs / 2, claim())) === 'held' && !signal.aborted) await serveTerm(askedAtMs);
    await pause(signal);
  }
  // If this fails, rivals wait for the lease to run out.
  await within(clock, retryMs, release()).catch(() => {});
}
