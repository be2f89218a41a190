// The status of the FogNetwork, which stands for the fog as a whole.
import type { Plan } from '../../resources/plan.ts';
import { ofKind } from '../../resources/resource.ts';
import { counted, someOf } from '../../topology/wording.ts';
import { fails, holds, pending, type Verdict } from '../conditions.ts';
import type { Status } from '../custom-resources.ts';
import { emulationOfNetwork } from './emulation.ts';
import { acceptance, answersIn, durability, type Finding, type Survey, unlessRefused } from './survey.ts';

type Sites = Map<string, Finding<Status<'FogSite'>>>;

export function findNetwork(survey: Survey, name: string, sites: Sites): Finding<Status<'FogNetwork'>> {
  const { plan, waitingFor, memory } = survey.decision;
  const accepted = acceptance(survey, 'FogNetwork', name);
  // The one in use can be a Duplicate too, by repeating a link.
  const [inUse] = ofKind(memory.planned?.accepted ?? [], 'FogNetwork');
  const isSpare = accepted.reason === 'Duplicate' && name !== inUse?.metadata.name;
  if (!plan || isSpare) {
    return {
      fields: {},
      verdicts: [unlessRefused(accepted, pending('Ready', 'Waiting', waitingFor)), accepted],
    };
  }
  const emulation = emulationOfNetwork(survey, sites);
  const unready = new Map<string, Verdict>();
  let shortOfCopies = 0;
  let knownLost = 0;
  for (const { name } of plan.sites) {
    const ready = sites.get(name)?.verdicts.find(({ type }) => type === 'Ready');
    if (ready && !ready.holds) unready.set(name, ready);
    shortOfCopies += sites.get(name)?.fields.shortOfCopies ?? 0;
    knownLost += sites.get(name)?.fields.lostObjects ?? 0;
  }
  // Homes know what their own buckets have lost, but only the root can say that nothing else is.
  const isKnown = knownLost > 0 || sites.get(plan.root)?.fields.lostObjects !== undefined;
  const lostObjects = isKnown ? knownLost : undefined;
  const ready = readiness(survey, plan, unready);
  // Whoever waits for Ready and then measures must not measure the wrong network.
  const unshaped = emulation.verdicts.find((verdict) => !verdict.holds);
  return {
    fields: {
      epoch: plan.epoch,
      root: plan.root,
      standby: plan.standby ?? undefined,
      sites: `${plan.sites.length - unready.size}/${plan.sites.length}`,
      links: plan.links.length,
      ...emulation.fields,
      outdatedPods: survey.upgrade.outdatedPods,
      shortOfCopies,
      lostObjects,
    },
    verdicts: [
      unlessRefused(
        accepted,
        unshaped && (ready.holds || unshaped.alarming) ? { ...unshaped, type: 'Ready' } : ready,
      ),
      accepted,
      ...emulation.verdicts,
      ...(lostObjects === undefined ? [] : [durability(shortOfCopies, lostObjects)]),
    ],
  };
}

function readiness({ reports, upgrade }: Survey, plan: Plan, unready: Map<string, Verdict>): Verdict {
  const judge = [...unready.values()].some(({ alarming }) => alarming) ? fails : pending;
  if (upgrade.outdatedPods > 0) {
    const wait = upgrade.waitingFor ? `, after ${upgrade.waitingFor} is ready` : '';
    return judge('Ready', 'Upgrading', `${counted(upgrade.outdatedPods, 'pod')} to replace${wait}`);
  }
  if (unready.size > 0) {
    const described = [...unready].map(([name, { reason }]) => `${name} (${reason})`);
    return judge('Ready', 'SitesNotReady', `not ready: ${someOf(described)}`);
  }
  const behind = [...reports].filter(([, of]) => answersIn(of).some(({ epoch }) => epoch < plan.epoch));
  if (behind.length > 0)
    return pending(
      'Ready',
      'Spreading',
      `plan ${plan.epoch} is on its way to ${someOf(behind.map(([site]) => site))}`,
    );
  if (!answersIn(reports.get(plan.root)).some(({ authority }) => authority))
    return pending('Ready', 'NoAuthority', `the root, ${plan.root}, cannot answer listings yet`);
  return holds('Ready', 'Serving', `every site runs plan ${plan.epoch}, with ${plan.root} as the root`);
}
