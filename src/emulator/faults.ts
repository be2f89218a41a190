// Keeps the list of network faults in force.
import { pairOf } from '../resources/links.ts';
import { UserError } from '../runtime/errors.ts';
import type { Fault } from './commands.ts';
import { type Faults, NO_FAULTS } from './shaping.ts';

export function sitesNamedBy(fault: Fault): string[] {
  if (fault.type === 'heal') return [];
  return fault.type === 'cut' ? fault.between : [fault.site];
}

export function withFault(faults: Faults, fault: Fault): Faults {
  if (fault.type === 'heal') return NO_FAULTS;
  if (fault.type === 'isolate')
    return { ...faults, isolated: [...new Set([...faults.isolated, fault.site])] };
  if (fault.type !== 'cut') return faults;
  const [from, to] = fault.between;
  if (from === to) throw new UserError('a cut needs two different sites');
  const others = faults.cuts.filter(([a, b]) => pairOf({ from: a, to: b }) !== pairOf({ from, to }));
  return { ...faults, cuts: [...others, fault.between] };
}

export function faultsAmong(sites: readonly string[], { isolated, cuts }: Faults): Faults {
  const isThere = (name: string): boolean => sites.includes(name);
  return { isolated: isolated.filter(isThere), cuts: cuts.filter((ends) => ends.every(isThere)) };
}
