// Tells a person at the terminal what a new plan changes.
import type { Plan, PlannedSite } from '../resources/plan.ts';

export function newsOf(before: Plan, plan: Plan): string[] {
  const ofSite = ({ name, state, parent }: PlannedSite): string[] => {
    const former = before.sites.find((site) => site.name === name);
    if (!former) return [`${name} joins under ${parent}`];
    if (state === former.state || former.state === 'joining') return [];
    return [state === 'active' ? `${name} is back` : `${name} is ${state}`];
  };
  const moved = plan.sites.filter(({ name, parent }) =>
    before.sites.some((former) => former.name === name && parent !== null && former.parent !== parent),
  );
  return [
    ...plan.sites.flatMap(ofSite),
    ...(plan.root === before.root ? [] : [`${plan.root} is now the root`]),
    ...(moved.length > 0
      ? [`new tree: ${moved.map(({ name, parent }) => `${name} under ${parent}`).join(', ')}`]
      : []),
  ];
}
