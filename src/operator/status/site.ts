// The status of a FogSite.
import { expiresAtMs } from '../../peer/certificates.ts';
import type { SiteStatus } from '../../resources/site-status.ts';
import { counted } from '../../topology/wording.ts';
import { fails, holds, pending, timeOf, type Verdict } from '../conditions.ts';
import type { Status } from '../custom-resources.ts';
import { endpointOf } from '../desired/services.ts';
import type { Pod, Secret } from '../kube/kinds.ts';
import { secretText } from '../kube/objects.ts';
import { FORCE_REMOVE_ANNOTATION, nameOf } from '../names.ts';
import type { Position } from '../reconcile/decision.ts';
import { isOnLostNode, isReady } from '../rollout.ts';
import { emulationOfSite } from './emulation.ts';
import {
  acceptance,
  answersIn,
  durability,
  type Finding,
  lastWordsOf,
  type Survey,
  unlessRefused,
} from './survey.ts';

const STARTING_STATES = ['ContainerCreating', 'PodInitializing'];

export function findSite(survey: Survey, name: string): Finding<Status<'FogSite'>> {
  const { cluster, decision } = survey;
  const accepted = acceptance(survey, 'FogSite', name);
  const position = decision.positions.get(name);
  if (!position) {
    return {
      fields: {},
      verdicts: [unlessRefused(accepted, pending('Ready', 'Waiting', decision.waitingFor)), accepted],
    };
  }
  const { state, parent, depth, parentRttMs, spec } = position;
  const answers = answersIn(survey.reports.get(name));
  // The nodes of a site share one catalogue, so any of them speaks for it.
  const answer = answers.toSorted((a, b) => a.epoch - b.epoch)[0];
  const pods = spec.external ? [] : cluster.podsOf(nameOf('site', name));
  const service = cluster.services.get(nameOf('site', name));
  const provisioned = survey.provisioned.get(name);
  const { root, standby } = decision.plan ?? {};
  const emulation = emulationOfSite(survey, position, answer);
  return {
    fields: {
      state,
      role: name === root ? 'root' : name === standby ? 'standby' : undefined,
      parent: parent ?? undefined,
      depth,
      parentRttMs,
      epoch: answer?.epoch,
      nodes: spec.external ? undefined : `${pods.filter(isReady).length}/${spec.nodes}`,
      endpoint: service && endpointOf(service, cluster.settings),
      certificateExpiresAt: expiryIn(cluster.secrets.get(nameOf('site', name))),
      shortOfCopies: answer?.shortOfCopies,
      lostObjects: answer?.lostObjects,
      ...emulation.fields,
      drain: answer?.drain && {
        remainingObjects: answer.drain.remainingObjects,
        remainingBuckets: answer.drain.remainingBuckets,
      },
    },
    verdicts: [
      state === 'draining'
        ? drainProgress(answer)
        : unlessRefused(accepted, readiness(survey, position, pods)),
      accepted,
      ...(provisioned ? [provisioned] : []),
      ...emulation.verdicts,
      ...(answer ? [durability(answer.shortOfCopies, answer.lostObjects)] : []),
    ],
  };
}

function readiness(
  { decision, reports, provisioned }: Survey,
  { name, state, spec }: Position,
  pods: Pod[],
): Verdict {
  const answers = answersIn(reports.get(name));
  const silence = reports.get(name)?.find(({ error }) => error)?.error;
  const trouble = pods.map(troubleWith).find(Boolean);
  if (state === 'down') {
    const cause =
      trouble?.message ??
      silence ??
      (answers.length > 0 ? 'it cannot reach the other sites' : 'it has no pod');
    return fails('Ready', 'Down', `silent beyond the grace period, so the tree does without it: ${cause}`);
  }
  if (trouble) return trouble;
  if (!spec.external && pods.filter(isReady).length < spec.nodes) {
    const provision = provisioned.get(name);
    if (pods.length === 0 && provision?.alarming) return { ...provision, type: 'Ready' };
    const awaited = pods.length < spec.nodes ? 'to make its pods' : 'to have its pods ready';
    return pending('Ready', 'Starting', `waiting for the StatefulSet ${nameOf('site', name)} ${awaited}`);
  }
  if (silence && answers.length === 0)
    return (state === 'active' ? fails : pending)(
      'Ready',
      'Unreachable',
      `the operator has no answer: ${silence}`,
    );
  const sinceEpoch = decision.entries.get(`FogSite/${name}`)?.sinceEpoch ?? 0;
  if (state !== 'active' || answers.length < spec.nodes || answers.some(({ epoch }) => epoch < sinceEpoch))
    return pending('Ready', 'Starting', 'waiting for it to join the other sites');
  return holds('Ready', 'Serving', 'it serves, and is in touch with the fog');
}

function troubleWith(pod: Pod): Verdict | undefined {
  const { name } = pod.metadata;
  if (isOnLostNode(pod))
    return fails(
      'Ready',
      'Unreachable',
      `the node of ${name} does not report; the pod may still be serving there`,
    );
  const unscheduled = pod.status?.conditions?.find(
    ({ type, status }) => type === 'PodScheduled' && status === 'False',
  );
  // Every pod is unschedulable for a moment, until its volume is made.
  if (unscheduled) return pending('Ready', 'Starting', `${name} has no node: ${unscheduled.message}`);
  // They are sorted by name, so this is the site's if it and its gateway are both in trouble.
  const container = pod.status?.containerStatuses?.findLast(({ ready }) => !ready);
  const { waiting, terminated = container?.lastState?.terminated } = container?.state ?? {};
  // A crash loop passes through every state, and must say the same in each.
  if (terminated?.exitCode && !container?.started) {
    return fails(
      'Ready',
      'PodFailing',
      `${name} exited with ${terminated.exitCode}: ${lastWordsOf(terminated)}`,
    );
  }
  if (!waiting?.reason || STARTING_STATES.includes(waiting.reason)) return undefined;
  return fails('Ready', 'PodFailing', `${name} is in ${waiting.reason}: ${waiting.message}`);
}

function drainProgress(answer: SiteStatus | undefined): Verdict {
  if (!answer) {
    const advice = `if it is gone for good, annotate it with ${FORCE_REMOVE_ANNOTATION}=true`;
    return fails(
      'Ready',
      'DrainStalled',
      `it does not answer, and may hold the only copy of some objects; ${advice}`,
    );
  }
  if (!answer.drain) return pending('Ready', 'Draining', 'about to move its data to other sites');
  const { remainingObjects, remainingBuckets } = answer.drain;
  const left = `${counted(remainingObjects, 'object')} and ${counted(remainingBuckets, 'bucket')}`;
  return pending('Ready', 'Draining', `moving its data to other sites: ${left} to go`);
}

const expiries = new WeakMap<Secret, string | undefined>();

function expiryIn(secret: Secret | undefined): string | undefined {
  if (!secret || expiries.has(secret)) return secret && expiries.get(secret);
  try {
    expiries.set(secret, timeOf(expiresAtMs(secretText(secret, 'tls.crt') ?? '')));
  } catch {
    // Someone mangled it, and it is about to be replaced.
    expiries.set(secret, undefined);
  }
  return expiries.get(secret);
}
