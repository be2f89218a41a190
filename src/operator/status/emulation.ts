// What the statuses say of emulation: whether each site is shaped, how, and what its round trips really are.
import type { SiteStatus } from '../../resources/site-status.ts';
import { someOf } from '../../topology/wording.ts';
import { fails, holds, holdsOtherwise, pending, type Verdict } from '../conditions.ts';
import type { Status } from '../custom-resources.ts';
import { networkSpecIn } from '../emulation/emulation.ts';
import type { Order } from '../emulation/order.ts';
import type { ShaperState } from '../emulation/shapers.ts';
import { hasShaper, shaperStatusOf } from '../emulation/sidecar.ts';
import type { Pod } from '../kube/kinds.ts';
import { nameOf } from '../names.ts';
import type { Position } from '../reconcile/decision.ts';
import { type Finding, lastWordsOf, type Survey } from './survey.ts';

/** A measurement replaces the one shown only when it is off by more than both, or status would never rest. */
const NOISE = { ms: 1, share: 0.05 };
const NOTHING = { fields: {}, verdicts: [] };
const PRIVILEGED = 'pod-security.kubernetes.io/enforce=privileged';

type OfSite = Finding<Pick<Status<'FogSite'>, 'roundTrips'>>;

export function emulationOfSite(
  survey: Survey,
  { name, spec }: Position,
  answer: SiteStatus | undefined,
): OfSite {
  const { cluster, decision, emulation } = survey;
  if (!networkSpecIn(decision).emulate) return NOTHING;
  const only = (verdict: Verdict): OfSite => ({ fields: {}, verdicts: [verdict] });
  if (spec.external)
    return only(
      holdsOtherwise('Emulated', 'NotEmulated', 'it is outside the cluster, so its traffic is not shaped'),
    );
  if (emulation.refusal) return only(refused(emulation.refusal));

  const shapers = emulation.shapersOf(name);
  const verdicts = cluster.podsOf(nameOf('site', name)).map((pod) =>
    judgePod(
      pod,
      shapers.find((shaper) => shaper.pod === pod.metadata.name),
    ),
  );
  if (verdicts.length < spec.nodes) verdicts.push(pending('Emulated', 'Starting', 'waiting for its pods'));
  const order = shapers[0]?.order;
  const shown = cluster.sites.get(name)?.status?.roundTrips;
  return {
    fields: { roundTrips: order && answer && roundTripsOf(order, answer, shown) },
    verdicts: [worstOf(verdicts)],
  };
}

export function emulationOfNetwork(
  { decision, emulation }: Survey,
  sites: Map<string, Finding<object>>,
): Finding<Pick<Status<'FogNetwork'>, 'emulation'>> {
  if (!networkSpecIn(decision).emulate) return NOTHING;
  if (emulation.refusal) return { fields: {}, verdicts: [refused(emulation.refusal)] };
  const all = [...sites].flatMap(([name, { verdicts }]) =>
    verdicts.filter(({ type }) => type === 'Emulated').map((verdict) => ({ name, ...verdict })),
  );
  const inside = all.filter(({ reason }) => reason !== 'NotEmulated');
  const outside = all.filter(({ reason }) => reason === 'NotEmulated').map(({ name }) => name);
  if (inside.length === 0)
    return { fields: {}, verdicts: [holdsOtherwise('Emulated', 'NotEmulated', 'no site is in the cluster')] };

  const { name, ...worst } = worstOf(inside);
  const but = outside.length > 0 ? `; that of ${someOf(outside)}, outside the cluster, is not` : '';
  const reasons = inside.map(({ reason }) => reason);
  return {
    fields: {
      emulation: reasons.includes('UserSpace')
        ? 'user-space'
        : reasons.includes('Netem')
          ? 'netem'
          : undefined,
    },
    verdicts: [{ ...worst, message: worst.holds ? worst.message + but : `${name}: ${worst.message}` }],
  };
}

function refused(refusal: string): Verdict {
  const advice = `a shaper needs NET_ADMIN, and so a namespace labelled ${PRIVILEGED}`;
  return fails(
    'Emulated',
    'PodsRefused',
    `pods run without a shaper: ${advice}. The API server says: ${refusal}`,
  );
}

function judgePod(pod: Pod, shaper: ShaperState | undefined): Verdict {
  const { name } = pod.metadata;
  if (!hasShaper(pod))
    return pending('Emulated', 'Upgrading', `${name} is yet to be replaced by a pod with a shaper`);
  const { obeyed, order, error } = shaper ?? {};
  if (!obeyed) {
    const { started, state, lastState } = shaperStatusOf(pod) ?? {};
    const crash = started ? undefined : (state?.terminated ?? lastState?.terminated);
    // Until it has started, no answer is to be expected. A refusal is an answer.
    const trouble = lastWordsOf(crash) ?? ((started || shaper?.isRefusal) && error);
    return trouble && !pod.metadata.deletionTimestamp
      ? fails('Emulated', 'ShaperFailing', `the shaper of ${name} fails: ${trouble}`)
      : pending('Emulated', 'Starting', `waiting for the shaper of ${name}`);
  }
  if (obeyed.order !== order)
    return pending('Emulated', 'Spreading', `new rules are on their way to ${name}`);
  const { method, noNetem = 'another node has no netem' } = obeyed.report;
  return method === 'netem'
    ? holds('Emulated', 'Netem', 'traffic between sites is shaped by netem')
    : holdsOtherwise('Emulated', 'UserSpace', `${noNetem}, so traffic between sites is shaped in user space`);
}

function worstOf<T extends Verdict>(verdicts: T[]): T {
  const gravity = ({ holds, alarming }: Verdict): number => (holds ? 0 : 2) + Number(alarming);
  return verdicts.reduce((worst, one) => (gravity(one) > gravity(worst) ? one : worst));
}

function roundTripsOf(
  { peers }: Order,
  answer: SiteStatus,
  shown: Status<'FogSite'>['roundTrips'] = [],
): Status<'FogSite'>['roundTrips'] {
  const rounded = (ms: number): number => Math.round(100 * ms) / 100;
  return peers.flatMap(({ site, shape }) => {
    const heard = answer.peers.find(({ name }) => name === site);
    if (!heard) return [];
    const nowMs = heard.reachable ? heard.rttMs : undefined;
    const lastMs = shown.find((one) => one.site === site)?.measuredMs ?? Number.NaN;
    const isSettled = (ms: number): boolean =>
      Math.abs(ms - lastMs) <= Math.max(NOISE.ms, NOISE.share * lastMs);
    return {
      site,
      configuredMs: shape.blocked ? undefined : rounded(2 * shape.delayMs),
      measuredMs: nowMs && (isSettled(nowMs) ? lastMs : rounded(nowMs)),
    };
  });
}
