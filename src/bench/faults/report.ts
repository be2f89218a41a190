// Turns a run of the faults benchmark into tables and verdicts.
import { formatTable } from '../../runtime/report/table.ts';
import { counted, someOf } from '../../topology/wording.ts';
import type { Report, Target } from '../benchmark.ts';
import { type Bodies, SHAPES } from './bodies.ts';
import type { Operation, Write } from './history.ts';
import { type Finding, RULES } from './judge.ts';
import type { Counts } from './schedule.ts';

const SHOWN_FINDINGS = 20;

export interface Run extends Counts {
  seed: number;
  sites: number;
  /** How often a plan named another root. */
  failovers: number;
  faultSeconds: number;
  /** From the end of the last fault and call until the fog was at rest. */
  recoverySeconds: number;
  auditedKeys: number;
  findings: Finding[];
  unrecovered: string[];
  failedChecks: string[];
}

export function report(run: Run, history: readonly Operation[], bodies: Bodies): Report {
  const { findings, unrecovered, failedChecks } = run;
  const underFaults = history.filter(({ atRest }) => !atRest);
  const writes = underFaults.filter((call): call is Write => call.kind === 'write');
  const putsOf = (shape: string): Write[] => writes.filter(({ etag }) => bodies.get(etag)?.shape === shape);
  const groups: [string, Operation[]][] = [
    ...SHAPES.map((shape): [string, Operation[]] => [`put, ${shape}`, putsOf(shape)]),
    ['delete', writes.filter(({ etag }) => !etag)],
    ['get', underFaults.filter(({ kind }) => kind === 'read')],
    ['list', underFaults.filter(({ kind }) => kind === 'list')],
    ['audit', history.filter(({ atRest }) => atRest)],
  ];
  const calls = groups.map(([call, made]) => ({
    call,
    answered: made.filter(({ failure }) => !failure).length,
    refused: made.filter(({ failure }) => failure?.status).length,
    broken: made.filter(({ failure }) => failure && !failure.status).length,
  }));
  const acknowledged = writes.filter(({ failure }) => !failure).length;

  const none = (what: string, count: number): Target => ({
    goal: `no ${what}`,
    measured: String(count),
    met: count === 0,
  });
  const targets: Target[] = [
    { goal: 'writes were acknowledged', measured: String(acknowledged), met: acknowledged > 0 },
    ...Object.entries(RULES).map(([rule, what]) =>
      none(what, findings.filter((found) => found.rule === rule).length),
    ),
    {
      goal: 'the fog is healthy again',
      measured: unrecovered.length > 0 ? someOf(unrecovered, 3) : `after ${run.recoverySeconds.toFixed(1)} s`,
      met: unrecovered.length === 0,
    },
    none('sites that fail `fogtree check`', failedChecks.length),
  ];
  const text = [
    `Seed ${run.seed}: ${counted(run.kills, 'kill')} and ${counted(run.partitions, 'partition')} at ${run.sites} sites ` +
      `in ${run.faultSeconds.toFixed(0)} s, with ${counted(run.failovers, 'change')} of root. ` +
      `Every site then read ${counted(run.auditedKeys, 'key')}.`,
    formatTable(
      ['CALL', 'ANSWERED', 'REFUSED', 'CONNECTION LOST'],
      calls.map((row) => Object.values(row)),
    ),
    ...findings
      .slice(0, SHOWN_FINDINGS)
      .map(({ rule, evidence }) => [`${RULES[rule]}:`, ...evidence].join('\n  ')),
    ...(findings.length > SHOWN_FINDINGS ? [`--json lists ${findings.length - SHOWN_FINDINGS} more.`] : []),
    ...failedChecks,
  ].join('\n\n');
  return { data: { ...run, acknowledged, calls }, text, targets };
}
