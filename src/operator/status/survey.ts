// What the statuses are made from, and the verdicts that all kinds share.
import type { SiteStatus } from '../../resources/site-status.ts';
import { counted, someOf } from '../../topology/wording.ts';
import type { Cluster } from '../cluster.ts';
import { fails, holds, holdsOtherwise, pending, type Verdict } from '../conditions.ts';
import type { Report } from '../couriers.ts';
import type { Emulation } from '../emulation/emulation.ts';
import { type Decision, findProblem } from '../reconcile/decision.ts';
import type { Upgrade } from '../reconcile/upgrade.ts';

export interface Survey {
  cluster: Pick<Cluster, 'settings' | 'services' | 'secrets' | 'sites' | 'podsOf'>;
  decision: Decision;
  /** By site. */
  reports: Map<string, Report[]>;
  provisioned: Map<string, Verdict>;
  upgrade: Upgrade;
  emulation: Pick<Emulation, 'refusal' | 'shapersOf'>;
}

/** A status without its conditions, and the verdicts from which they are made. */
export interface Finding<S> {
  fields: S;
  verdicts: Verdict[];
}

export function answersIn(reports: Report[] = []): SiteStatus[] {
  return reports.flatMap(({ status }) => status ?? []);
}

/** Why a container ended: the last line that it wrote, or else the kubelet's word. */
export function lastWordsOf(ended: { message?: string; reason?: string } | undefined): string | undefined {
  return ended?.message?.trim().split('\n').at(-1) ?? ended?.reason;
}

/** The sites that answer with a plan older than the one that last changed this resource. */
export function sitesBehind(
  { decision, reports }: Pick<Survey, 'decision' | 'reports'>,
  id: string,
): string[] {
  const sinceEpoch = decision.entries.get(id)?.sinceEpoch ?? Infinity;
  return [...reports]
    .filter(([, of]) => answersIn(of).some(({ epoch }) => epoch < sinceEpoch))
    .map(([site]) => site);
}

export function acceptance({ decision }: Survey, kind: string, name: string): Verdict {
  const problem = findProblem(decision.problems, kind, name);
  if (problem) {
    const isKept = decision.memory.planned?.accepted.some(
      (one) => one.kind === kind && one.metadata.name === name,
    );
    return fails(
      'Accepted',
      problem.reason,
      problem.message + (isKept ? '; its last good version stays in force' : ''),
    );
  }
  const warning = findProblem(decision.warnings, kind, name);
  return warning
    ? holdsOtherwise('Accepted', warning.reason, warning.message)
    : holds('Accepted', 'Accepted', 'the spec is valid');
}

/** A resource whose spec was refused is not Ready, even while its last good version works. */
export function unlessRefused(accepted: Verdict, ready: Verdict): Verdict {
  return accepted.holds ? ready : { ...accepted, type: 'Ready' };
}

/** Whether every site that answers knows of a bucket, a key or a stream. The others learn when they are back. */
export function spread(survey: Survey, id: string): Verdict {
  const { plan, waitingFor } = survey.decision;
  if (!plan) return pending('Ready', 'Waiting', waitingFor);
  if (![...survey.reports.values()].some((reports) => answersIn(reports).length > 0))
    return pending('Ready', 'Waiting', 'no site answers yet');
  const behind = sitesBehind(survey, id);
  return behind.length > 0
    ? pending('Ready', 'Spreading', `on its way to ${someOf(behind)}`)
    : holds('Ready', 'InForce', 'in force at every site that answers');
}

export function durability(shortOfCopies: number, lostObjects: number): Verdict {
  if (lostObjects > 0)
    return fails('Durable', 'ObjectsLost', `no copy is left of ${counted(lostObjects, 'object')}`);
  // Not alarming: it is true for a moment after every write, and an alert watches for it to last.
  return shortOfCopies > 0
    ? pending('Durable', 'ShortOfCopies', `copies are missing for ${counted(shortOfCopies, 'object')}`)
    : holds('Durable', 'AllPlaced', 'no object is short of copies');
}
