// Decides which outdated pods to replace, so that an upgrade takes down one pod of the whole fog at a time
// and stops at the first that does not come back.
import type { Pod, StatefulSet } from './kube/kinds.ts';

/** A new pod gets this long to reconnect to its peers before the next one goes. */
export const SETTLE_MS = 3000;

export interface Member {
  set: StatefulSet;
  pods: Pod[];
  /** A site that has never been up, or is on its way out, cannot hold the others back. */
  counts: boolean;
  /** It answers, and hears none of its peers. A new release that does this is ready and still broken. */
  isolated: boolean;
}

export interface RolloutStep {
  replace: Pod[];
  /** The StatefulSet that the remaining outdated pods are waiting for. */
  waitingFor?: string;
}

export function isReady(pod: Pod): boolean {
  return !pod.metadata.deletionTimestamp && readiness(pod)?.status === 'True';
}

export function isOutdated(set: StatefulSet, pod: Pod): boolean {
  const wanted = set.status?.updateRevision;
  return wanted !== undefined && pod.metadata.labels?.['controller-revision-hash'] !== wanted;
}

/** The control plane marks a silent node's pods as not ready, but leaves the kubelet's last word on containers. */
export function isOnLostNode(pod: Pod): boolean {
  const containersReady = pod.status?.conditions?.find(({ type }) => type === 'ContainersReady');
  return containersReady?.status === 'True' && readiness(pod)?.status !== 'True';
}

/** `members` come in the order in which they should be upgraded. */
export function nextStep(members: Member[], nowMs: number): RolloutStep {
  const worstFirst = members.toSorted((a, b) => Number(b.isolated) - Number(a.isolated));
  const outdated = worstFirst.flatMap(({ set, pods }) =>
    pods.filter((pod) => isObserved(set) && isOutdated(set, pod) && !pod.metadata.deletionTimestamp),
  );
  // These serve nobody, and the new version may be their cure. Those on a lost node may well be serving.
  const broken = outdated.filter((pod) => !isReady(pod) && !isOnLostNode(pod));
  const next = outdated.find(isReady);
  if (!next) return { replace: broken };
  const unsettled = members.find((member) => member.counts && !isSettled(member, nowMs));
  return unsettled
    ? { replace: broken, waitingFor: unsettled.set.metadata.name }
    : { replace: [...broken, next] };
}

function isObserved({ metadata, status }: StatefulSet): boolean {
  return status?.observedGeneration === metadata.generation;
}

function isSettled({ set, pods, isolated }: Member, nowMs: number): boolean {
  if (isolated && pods.some((pod) => !isOutdated(set, pod))) return false;
  const steady = (pod: Pod): boolean =>
    isOnLostNode(pod) ||
    (isReady(pod) && nowMs - Date.parse(readiness(pod)?.lastTransitionTime ?? '') >= SETTLE_MS);
  return isObserved(set) && pods.length >= (set.spec?.replicas ?? 1) && pods.every(steady);
}

function readiness(pod: Pod) {
  return pod.status?.conditions?.find(({ type }) => type === 'Ready');
}
