// Keeps the list of network faults in force.
import { pairOf } from '../resources/links.ts';
import { UserError } from '../runtime/errors.ts';
import type { Network } from '../topology/network.ts';
import type { Fault } from './commands.ts';
import { type Faults, keyOf, NO_FAULTS, type Pair } from './shaping.ts';

export function sitesNamedBy(fault: Fault): string[] {
  if (fault.type === 'heal') return [];
  if (fault.type === 'partition') return fault.sites;
  return 'between' in fault ? fault.between : [fault.site];
}

/** `network` has the links that are being emulated. */
export function withFault(faults: Faults, fault: Fault, network: Network): Faults {
  switch (fault.type) {
    case 'heal':
      return NO_FAULTS;
    case 'isolate':
      return { ...faults, isolated: [...new Set([...faults.isolated, fault.site])] };
    case 'cut': {
      const { between, pair } = fault;
      if (between[0] === between[1]) throw new UserError('a cut needs two different sites');
      // A measured round trip is no cable, and says nothing of the way round.
      const isCable =
        network.routing !== 'direct' && network.links.some((link) => pairOf(link) === keyOf(between));
      return isCable && !pair
        ? { ...faults, downLinks: adding(faults.downLinks, [between]) }
        : { ...faults, cuts: adding(faults.cuts, [between]) };
    }
    case 'partition': {
      const rest = network.sites.map(({ name }) => name).filter((name) => !fault.sites.includes(name));
      if (rest.length === 0) throw new UserError('a partition needs a site on each side');
      const across = fault.sites.flatMap((near) => rest.map((far): Pair => [near, far]));
      return { ...faults, cuts: adding(faults.cuts, across) };
    }
    case 'mend':
      return keeping(faults, (ends) => keyOf(ends) !== keyOf(fault.between));
    default:
      return faults;
  }
}

export function faultsAmong(sites: readonly string[], faults: Faults): Faults {
  const isThere = (name: string): boolean => sites.includes(name);
  return { ...keeping(faults, (ends) => ends.every(isThere)), isolated: faults.isolated.filter(isThere) };
}

function adding(pairs: Pair[] = [], more: Pair[]): Pair[] {
  return [...new Map([...pairs, ...more].map((ends) => [keyOf(ends), ends])).values()];
}

function keeping({ isolated, cuts, downLinks = [] }: Faults, stays: (ends: Pair) => boolean): Faults {
  const down = downLinks.filter(stays);
  return { isolated, cuts: cuts.filter(stays), ...(down.length > 0 && { downLinks: down }) };
}
